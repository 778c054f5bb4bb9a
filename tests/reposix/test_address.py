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
