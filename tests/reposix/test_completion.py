"""Pressing Tab in a real bash that has run the line from the docs."""

import pytest

from tests.support.bash import lines_after_tab
from tests.support.programs import run

URL = "http://127.0.0.1:7878/projects/demo"
# What is typed, and the line after Tab. The folder holds `tracker/`, `two words/` and `trail.csv`.
LINES = {
    "reposix cla": "reposix claim ",
    "reposix token rev": "reposix token revoke ",
    "reposix claim --la": "reposix claim --label ",
    "reposix export --format=c": "reposix export --format=csv ",
    "reposix ready tr": "reposix ready tracker/",
    "reposix status tw": "reposix status two\\ words/",
    f"reposix mount {URL} tr": f"reposix mount {URL} tracker/",
    "reposix up --bind 127.0.0.1:0 tr": "reposix up --bind 127.0.0.1:0 tracker/",
    "reposix import trai": "reposix import trail.csv ",
    "reposix sim --db=trai": "reposix sim --db=trail.csv ",
    "reposix claim --label trai": "reposix claim --label trai",
}


@pytest.fixture
def folder(tmp_path):
    for name in "tracker", "two words":
        (tmp_path / name).mkdir()
    (tmp_path / "trail.csv").touch()
    return tmp_path


def test_tab_completes_commands_flags_and_paths(folder):
    assert lines_after_tab(LINES, folder) == list(LINES.values())


def test_a_script_saved_from_an_earlier_release_still_gets_answers():
    asked = {"_REPOSIX_COMPLETE": "bash_complete", "COMP_WORDS": "reposix\ncla", "COMP_CWORD": "1"}
    assert run("reposix", env=asked).stdout == "plain,claim\n"


@pytest.mark.parametrize(("shell", "word"), [("zsh", "2"), ("fish", "--format=c")])
def test_a_flag_stays_in_front_of_its_value(shell, word):
    asked = {"COMP_WORDS": "reposix export --format=c", "COMP_CWORD": word}
    answer = run("reposix", env=asked | {"_REPOSIX_COMPLETE": f"{shell}_complete"}).stdout
    assert "--format=csv" in answer
