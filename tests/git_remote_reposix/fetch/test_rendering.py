"""A clone whose files an earlier release wrote, which quoted less."""

import json

from git_remote_reposix.state.records import RENDERING
from reposix.markdown import RENDERING_VERSION
from tests.git_remote_reposix.checks import assert_mirrors, writes


def test_the_helper_knows_the_codecs_version():
    assert RENDERING == RENDERING_VERSION


def test_old_spellings_are_replaced_with_no_conflict_and_no_edit(project, proxy, make_clone):
    for number in 1, 2:
        project.patch(number, title="42e7310", commit="1e3", body="<<<<<<< quoted\n")
    clone = make_clone(proxy.url)
    clone.sed("s/[\"']//g", "0001.md", "0002.md")
    clone.commit("as the first release wrote it", "--amend")
    tip, path = clone.out("rev-parse", "HEAD"), clone.path / ".git/reposix/origin/state.json"
    for ref in "reposix/origin/synced", "reposix/origin/main", "remotes/origin/main":
        clone.git("update-ref", f"refs/{ref}", tip)
    state = json.loads(path.read_text()) | {"format": 1, "tip": tip}
    del state["rendering"]
    path.write_text(json.dumps(state))

    clone.set("0001.md", status="done")
    clone.commit()
    clone.pull()
    assert 'title: "42e7310"' in clone.read("0002.md")
    clone.push()
    [request] = writes(proxy)
    assert [edit["fields"] for edit in json.loads(request.body)["operations"]] == [
        {"status": "done"}
    ]
    assert json.loads(path.read_text())["rendering"] == RENDERING
    clone.pull()
    assert_mirrors(clone, project)
