import pytest

from reposix.address import parse_address
from reposix.errors import BadAddress

URL = "http://127.0.0.1:7878/projects/demo"


@pytest.mark.parametrize("typed", [URL, f"reposix::{URL}", f"{URL}/", f" {URL}/issues\n"])
def test_every_spelling_gives_one_address(typed):
    assert parse_address(typed).url == URL


def test_a_server_may_live_under_a_path(monkeypatch):
    monkeypatch.delenv("REPOSIX_ALLOWED_ORIGINS")
    address = parse_address("HTTPS://Tracker.Example:443/team/projects/a.b")
    assert (str(address.origin), address.root) == ("https://tracker.example", "/team")


@pytest.mark.parametrize(
    "typed",
    [
        "",
        "127.0.0.1:7878/projects/demo",
        "ftp://127.0.0.1/projects/demo",
        "http://127.0.0.1:7878",
        "http://127.0.0.1:99999/projects/demo",
        "http://[::1/projects/demo",
        "http:///projects/demo",
        "http://127.0.0.1/projects/..",
        "http://127.0.0.1/projects/a%2Fb",
        f"{URL}?token=hunter2",
        "http://me:hunter2@127.0.0.1/projects/demo",
    ],
)
def test_a_bad_url_is_refused_without_repeating_a_secret(typed):
    with pytest.raises(BadAddress, match="; ") as caught:
        parse_address(typed)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("setting", "allowed"),
    [
        ("http://127.0.0.1:7878", True),
        ("https://tracker.example, http://127.0.0.1:*/", True),
        ("http://127.0.0.1", False),
        ("https://127.0.0.1:*", False),
        ("127.0.0.1", False),
        (",", False),
    ],
)
def test_allowed_origins_narrow_what_is_reached(setting, allowed, monkeypatch):
    monkeypatch.setenv("REPOSIX_ALLOWED_ORIGINS", setting)
    if allowed:
        assert parse_address(URL).project == "demo"
    else:
        with pytest.raises(BadAddress, match="REPOSIX_ALLOWED_ORIGINS"):
            parse_address(URL)


@pytest.mark.parametrize(
    ("typed", "url", "origin", "root"),
    [
        ("https://github.com/o/r.js", None, "https://api.github.com", ""),
        ("https://github.com/o/r.git", "https://github.com/o/r", "https://api.github.com", ""),
        (
            "https://www.github.com/o/r/issues/",
            "https://github.com/o/r",
            "https://api.github.com",
            "",
        ),
        (
            "github+https://api.github.com/repos/o/r",
            "https://github.com/o/r",
            "https://api.github.com",
            "",
        ),
        (
            "github+https://git.example/api/v3/repos/repos/.github",
            None,
            "https://git.example",
            "/api/v3",
        ),
        ("https://a.atlassian.net/browse/AB_1", None, "https://a.atlassian.net", ""),
        (
            "https://a.atlassian.net/jira/software/projects/ab",
            "https://a.atlassian.net/browse/AB",
            "https://a.atlassian.net",
            "",
        ),
        ("jira+https://j.example:8443/jira/projects/AB", None, "https://j.example:8443", "/jira"),
    ],
)
def test_github_and_jira_urls_lead_to_their_apis(typed, url, origin, root, monkeypatch):
    monkeypatch.delenv("REPOSIX_ALLOWED_ORIGINS")
    address = parse_address(f"reposix::{typed}")
    assert (address.url, str(address.origin), address.root) == (url or typed, origin, root)
    assert address.kind == ("github" if "git" in typed else "jira")
    assert parse_address(address.url) == address


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("https://github.com/o", "OWNER/REPO"),
        ("https://github.com/o/..", "OWNER/REPO"),
        ("https://github.com/o/r/issues/5", "OWNER/REPO"),
        ("http://github.com/o/r", "OWNER/REPO"),
        ("github+https://git.example/o/r", "api/v3"),
        ("https://a.atlassian.net/browse/AB-5", "browse/KEY"),
        ("http://a.atlassian.net/browse/AB", "browse/KEY"),
        ('jira+https://j.example/projects/A"B', "projects/KEY"),
        ("https://github.com/o/r", "api.github.com is not in REPOSIX_ALLOWED_ORIGINS"),
    ],
)
def test_a_bad_url_of_a_service_gets_that_services_example(typed, advice):
    with pytest.raises(BadAddress, match=advice):
        parse_address(typed)
