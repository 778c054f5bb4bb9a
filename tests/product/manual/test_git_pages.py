"""The pages on git and on sync work as written, and leave the tracker as they say."""

import httpx
import pytest

from tests.support.manual import follow


@pytest.fixture
def server_url(start_server):
    return start_server().url


def read_issues(server_url):
    listed = httpx.get(f"{server_url}/projects/demo/issues", trust_env=False).json()
    return {issue["frontmatter"]["id"]: issue["frontmatter"] for issue in listed}


def test_the_page_on_git_works_as_written(server_url, tmp_path):
    follow("git.md", server_url, tmp_path)
    issues = read_issues(server_url)
    assert list(issues) == [1, 2, 3, 4, 5, 7, 8, 9]
    assert (issues[1]["status"], issues[2]["status"]) == ("done", "done")
    assert issues[3]["assignee"] == "sam"
    assert (tmp_path / "large/comments/0002/0001.md").read_text().endswith("staging too.\n")


def test_the_page_on_sync_works_as_written(server_url, tmp_path):
    follow("sync.md", server_url, tmp_path)
    issues = read_issues(server_url)
    assert list(issues) == [1, 2, 3, 4, 6, 7]
    assert (issues[2]["status"], issues[3]["status"]) == ("done", "done")


@pytest.mark.parametrize("page", ["push-safety.md", "inside-sync.md"])
def test_the_example_of_a_design_note_works_as_written(page, server_url, tmp_path):
    follow(page, server_url, tmp_path)
    assert read_issues(server_url)[1]["status"] == "done"


def test_the_glossary_shows_a_real_file(server_url, tmp_path):
    assert follow("glossary.md", server_url, tmp_path) == 1
