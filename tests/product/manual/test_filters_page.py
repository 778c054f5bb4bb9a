from tests.support.manual import follow


def test_the_page_on_filters_works_as_written(start_server, tmp_path):
    assert follow("filters.md", start_server().url, tmp_path) > 2
