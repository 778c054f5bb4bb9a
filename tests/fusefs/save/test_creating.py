"""New issues, drafts and scratch files."""

import errno

import pytest

from tests.fusefs.saves import fails
from tests.support.programs import eventually, require, run


@pytest.mark.parametrize(
    "script",
    [
        "printf '# A title\\n\\nA body.\\n' > issues/$N",
        "touch issues/$N; printf -- '---\\ntitle: A title\\n---\\nA body.\\n' >> issues/$N",
        "printf '# A title\\n\\nA body.\\n' > issues/.part; mv issues/.part issues/$N",
        "for l in --- 'title: A title' '---\\nA body.'; do echo -e \"$l\" >> issues/$N; done",
        "{ /bin/echo '# A title'; /bin/echo 'A body.'; } > issues/$N",
    ],
)
def test_a_new_file_makes_one_issue(desk, script):
    name = f"new {desk.id}.md"
    desk.sh(script.replace("$N", f"'{name}'"))
    [issue] = desk.new_issues()
    assert (issue["title"], issue["body"], issue["version"]) == ("A title", "A body.", 1)
    assert (desk.mount / "issues" / name).read_text() == desk.mount.issue(issue["id"]).read_text()
    assert desk.refused() == []
    assert name not in desk.sh("ls issues").stdout


def test_the_new_name_goes_on_updating_the_issue(desk):
    path = desk.mount / f"issues/new{desk.id}.md"
    path.write_text("# First\n")
    [issue] = desk.new_issues()
    desk.project.patch(issue["id"], assignee="kim")
    path.write_text("# First\n\nNow with a body.\n")
    path.write_text("# Second\n\nNow with a body.\n")
    desk.sh(f"sed -i 's/^status: open/status: done/' {path}")
    [issue] = desk.new_issues()
    assert (issue["title"], issue["assignee"], issue["status"]) == ("Second", "kim", "done")


def test_vim_saves_a_new_file_twice(desk):
    require("vim")
    script = "set nocp backupskip= backupcopy=no\ncall setline(1, '# One')\nw\ns/One/Two/\nw\nq"
    path = desk.mount / f"issues/vim{desk.id}.md"
    run("vim", "-u", "NONE", "-i", "NONE", "-es", path, input=script)
    assert [(issue["title"], issue["version"]) for issue in desk.new_issues()] == [("Two", 2)]


def test_removing_the_new_name_frees_it_and_keeps_the_issue(desk):
    path = desk.mount / f"issues/new{desk.id}.md"
    path.write_text("# First\n")
    path.rename(path := path.with_stem(f"renamed{desk.id}"))
    assert "title: First" in path.read_text()
    path.unlink()
    assert not path.exists()
    assert desk.mount.status()["deleting"] == []
    path.write_text("# Second\n")
    desk.sh(f"echo '# Third' > $HOME/other; mv $HOME/other {path}")
    assert [issue["title"] for issue in desk.new_issues()] == ["First", "Second", "Third"]


def test_a_copy_is_a_draft_until_its_id_is_removed(desk):
    desk.sh("cp $F issues/copy.md; sed -i 's/the title/a copy/' issues/copy.md")
    assert desk.new_issues() == []
    assert "copy.md" in desk.sh("ls issues").stdout
    shown = run("reposix", "status", desk.mount.path, check=False)
    assert (shown.returncode, "draft: issues/copy.md" in shown.stdout) == (1, True)

    desk.sh("sed -i '/^id:/d' issues/copy.md")
    assert [issue["title"] for issue in desk.new_issues()] == ["a copy"]
    assert desk.mount.status()["drafts"] == []
    assert desk.issue()["version"] == 1


def test_an_invalid_new_file_is_kept_as_refused(desk):
    path = desk.mount / "issues/untitled.md"
    with fails(errno.EINVAL):
        path.write_text("no title here\n")
    assert not path.exists()
    [(cause, text)] = desk.refused()
    assert (text, "smallest valid file" in cause) == ("no title here\n", True)


def test_a_guessed_number_never_overwrites_the_issue_that_gets_it(desk):
    file = desk.mount.issue(desk.id + 1).open("w")
    file.write("---\ntitle: mine\n---\n")
    theirs = desk.project.create(title="theirs")
    eventually(lambda: "theirs" in (desk.mount / "_INDEX.md").read_text())
    with fails(errno.ESTALE):
        file.close()
    assert desk.project.issue(desk.id + 1) == theirs
    assert "title: theirs" in desk.mount.issue(desk.id + 1).read_text()


@pytest.mark.parametrize(
    "text", ["---\nid: {}\ntitle: mine\nversion: 1\n---\nmine\n", "# mine\n\nmine\n"]
)
def test_a_guessed_number_never_overwrites_the_issue_that_has_just_got_it(desk, text):
    with fails(errno.ESTALE):
        desk.path.write_text(text.format(desk.id))
    assert desk.issue()["version"] == 1
    [(cause, kept)] = desk.refused()
    assert (kept, "exists already" in cause) == (text.format(desk.id), True)


def test_an_editor_that_read_a_new_issue_may_replace_all_of_it(desk):
    require("vim")
    script = "set nocp bsk= bkc=yes\n2,$d\ncall append(1, ['title: new', '---'])\nw\nq\n"
    run("vim", "-u", "NONE", "-i", "NONE", "-es", desk.path, input=script)
    desk.assert_one_edit(title="new", body="")


def test_a_link_may_give_the_name_that_made_an_issue(desk):
    folder = desk.mount / "issues"
    (folder / f"epic{desk.id}.md").write_text("# Epic\n")
    links = f"parent: epic{desk.id}.md\nblocked_by: [{desk.path.name}]"
    (folder / f"task{desk.id}.md").write_text(f"---\ntitle: Task\n{links}\n---\n")
    epic, task = desk.new_issues()
    assert (task["parent"], task["blocked_by"]) == (epic["id"], [desk.id])
    with fails(errno.EINVAL):
        desk.path.write_text(desk.text.replace("parent:", "parent: unwritten.md"))
    assert 'no issue has the file name "unwritten.md"' in desk.refused()[0][0]


def test_scratch_files_stay_here_and_are_reported(desk):
    desk.sh("echo '# No' > issues/notes.txt; echo '# No' > issues/.hidden.md; echo '# No' > top.md")
    status = desk.mount.status()
    assert sorted(draft["path"] for draft in status["drafts"]) == ["issues/notes.txt", "top.md"]
    assert status["scratch"] == ["issues/.hidden.md"]
    assert desk.new_issues() == []


@pytest.mark.parametrize(
    "script",
    [
        "mkdir issues/folder",
        "ln $F issues/hard",
        "ln -s $F issues/soft.md",
        "mv issues elsewhere",
        "mv README.md other",
        "cp $F _INDEX.md",
        "sed -i s/a/b/ README.md",
        "echo x > .reposix/file",
        "touch issues/$'\\xff'.md",
        "touch issues/$(printf %0300d 1)x",
    ],
)
def test_what_has_no_meaning_fails(desk, script):
    assert desk.sh(script, check=False).returncode
    assert desk.issue()["version"] == 1
    assert (desk.mount / "README.md").read_text().startswith("# Issues as files")
