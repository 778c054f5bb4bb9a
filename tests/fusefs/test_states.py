"""Where the states of mounts are."""

import platformdirs
import pytest

from fusefs.states import states_folder


@pytest.mark.parametrize("setting", [None, "", " ", "/state", "/state/", "/state ", "relative"])
@pytest.mark.parametrize("home", [None, "/home/sam", "/home/sam/", "/"])
def test_the_states_are_where_platformdirs_has_them(monkeypatch, setting, home):
    for name, value in ("XDG_STATE_HOME", setting), ("HOME", home):
        monkeypatch.delenv(name, raising=False)
        if value is not None:
            monkeypatch.setenv(name, value)
    assert states_folder() == platformdirs.user_state_path("reposix") / "mounts"
