from tests.support.manual import follow


def test_the_pages_on_importing_work_as_written(start_server, tmp_path):
    server = start_server()
    assert follow("import-export.md", server.url, tmp_path) > 5
    assert follow("import-formats.md", server.url, tmp_path) == 1
    assert server.project("app").issue(1)["blocked_by"] == [2]
    assert "Store the users" in (tmp_path / "app.csv").read_text()
