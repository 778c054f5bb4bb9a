"""Which commits and refs a push may name, and the traps in git's side of the protocol."""

import io

from git_remote_reposix.git.fast_export import read_stream
from tests.git_remote_reposix.checks import assert_mirrors, titles, untouched, versions
from tests.support.clones import Clone
from tests.support.programs import run


def test_push_after_fetch_without_merge_is_refused(project, clone):
    project.patch(2, title="theirs")
    project.create(title="also theirs")
    clone.git("fetch")
    assert "(non-fast-forward)" in clone.refused()
    clone.set("0001.md", status="done")
    clone.commit()
    assert "(non-fast-forward)" in clone.refused()
    assert versions(project) == {1: 1, 2: 2, 3: 1, 4: 1, 5: 1, 6: 1, 7: 1}
    clone.git("gc", "--prune=now")
    clone.git("rebase")
    clone.push()
    assert versions(project) == {1: 2, 2: 2, 3: 1, 4: 1, 5: 1, 6: 1, 7: 1}


def test_unrelated_history_is_refused_and_forcing_it_deletes_nothing(project, clone):
    clone.git("switch", "--orphan", "fresh")
    clone.write("new.md", "# Fresh\n")
    clone.commit()
    assert "(non-fast-forward)" in clone.refused("origin", "fresh:main")
    assert "bulk delete" in clone.refused("--force", "origin", "fresh:main")
    assert untouched(project)


def test_a_repository_that_never_fetched_cannot_push(project, clone, tmp_path):
    run("git", "clone", clone.path, tmp_path / "copy")
    copy = Clone.at(tmp_path / "copy")
    assert "fetch first" in copy.refused("--force", f"reposix::{project.url}", "main")
    assert untouched(project)


def test_force_skips_the_ancestry_check_alone(project, clone):
    clone.set("0001.md", status="done")
    clone.write("new.md", "# Fresh\n")
    clone.publish()
    clone.set("0001.md", status="in_review")
    clone.write("new.md", "# Fresher\n")
    clone.commit("amended", "--amend")
    assert "(non-fast-forward)" in clone.refused()
    clone.push("--force")
    assert (project.issue(1)["status"], titles(project)) == ("in_review", ["Fresher"])

    clone.git("reset", "--hard", "HEAD~1")
    assert "a forced push deletes nothing" in clone.refused("--force")
    clone.push("--force", "-o", "allow-bulk-delete")
    assert (project.issue(1)["status"], titles(project)) == ("open", [])
    clone.pull("--ff-only")
    assert_mirrors(clone, project)


def test_any_branch_or_a_detached_head_may_go_to_main(project, clone):
    clone.git("switch", "--create", "topic")
    for number, source in enumerate(("topic", "HEAD", "HEAD"), 1):
        clone.set(f"000{number}.md", status="done")
        clone.commit()
        clone.push("origin", f"{source}:main")
        assert project.issue(number)["status"] == "done"
        assert clone.out("rev-parse", "origin/main") == clone.out("rev-parse", "HEAD")
        if source == "HEAD":
            clone.git("switch", "--detach")


def test_other_branches_tags_and_deleting_main_are_refused(project, clone):
    clone.set("0001.md", status="done")
    clone.commit()
    clone.git("branch", "topic")
    clone.git("tag", "light")
    clone.git("tag", "--message", "done\n", "heavy")
    said = clone.refused("origin", "topic", "light", "heavy")
    for name in ("topic", "light", "heavy"):
        assert f"{name} -> {name} (only main can be pushed)" in said
    assert "main -> backup (only main" in clone.refused("origin", "main:backup")
    assert "main cannot be deleted" in clone.refused("origin", ":main")
    commit = clone.out("rev-parse", "HEAD")
    assert "git branch -f" in clone.refused("origin", f"{commit}:refs/heads/backup")
    assert "nothing was sent" in clone.refused("origin", "main~0:refs/heads/backup")
    assert untouched(project)
    assert "topic -> topic (only main" in clone.refused("--all")
    assert project.issue(1)["status"] == "done"


def test_a_refused_push_whose_commit_is_pruned_does_no_harm(project, clone):
    clone.set("0001.md", status="fixed")
    clone.commit()
    clone.refused()
    clone.git("reset", "--hard", "origin/main")
    clone.git("update-ref", "-d", "ORIG_HEAD")
    clone.git("reflog", "expire", "--expire=now", "--all")
    clone.git("gc", "--prune=now")
    clone.set("0001.md", status="done")
    clone.publish()
    assert project.issue(1)["status"] == "done"


def test_a_commit_message_cannot_pose_as_the_stream(project, clone):
    clone.set("0001.md", status="done")
    clone.git(
        "commit", "--all", "--cleanup=verbatim", "-m", "\u6570\u636e\ndone\nD 0002.md\nreset x"
    )
    clone.push()
    assert versions(project) == {1: 2, 2: 1, 3: 1, 4: 1, 5: 1, 6: 1}


def test_the_stream_is_read_by_bytes_with_no_newline_after_data():
    stream = (
        "feature done\nblob\nmark :2\ndata 5\ndone\n\n"
        "commit refs/heads/main\nmark :3\nauthor a <> 1 +0000\ndata 6\n\u6570\u636e"
        'M 100644 :2 "a\\nb.md"\n\n'
        "commit refs/heads/main\nmark :4\ndata 1\nxfrom :3\n\nblob\nmark :5\ndata 0\n\ndone\n"
    )
    assert read_stream(io.BytesIO(stream.encode())) == {"refs/heads/main": ":4"}


def helper(clone, project, commands):
    env = {"GIT_DIR": str(clone.path / ".git")}
    return run("git-remote-reposix", "origin", project.url, input=commands, env=env, check=False)


def test_a_stream_with_no_commit_is_not_an_empty_tree(project, clone):
    assert helper(clone, project, "list\nexport\nfeature done\ndone\n").returncode
    assert "nothing was sent" in helper(clone, project, "list\nexport\nfeature done\n").stderr
    assert untouched(project)


def test_the_object_format_option_is_accepted_in_both_spellings(project, clone):
    done = helper(clone, project, "option object-format\noption object-format true\nlist\n\n")
    assert done.stdout.startswith("ok\nok\n:object-format sha1\n? refs/heads/main\n")


def test_the_helper_writes_no_ref_but_its_own(project, clone):
    before = clone.out("for-each-ref", "refs/remotes", "refs/heads")
    project.patch(1, status="done")
    helper(clone, project, "import refs/heads/main\n\n\n")
    assert "status: done" in clone.out("show", "refs/reposix/origin/main:0001.md")
    assert clone.out("for-each-ref", "refs/remotes", "refs/heads") == before


def test_git_exports_only_the_changed_files(project, clone, tmp_path):
    clone.set("0001.md", status="done")
    clone.commit()
    project.patch(2, status="done")
    clone.pull("--no-rebase")
    # Git finds the helper on PATH, so a script there can copy what it is sent.
    real = run("sh", "-c", "command -v git-remote-reposix").stdout.strip()
    spy = tmp_path / "git-remote-spy"
    spy.write_text(f'#!/bin/sh\ntee "{tmp_path}/stream" | "{real}" "$@"\n')
    spy.chmod(0o755)
    clone.git("remote", "set-url", "origin", f"spy::{project.url}")
    run("sh", "-c", f'PATH="{tmp_path}:$PATH" git push', cwd=clone.path)
    sent = (tmp_path / "stream").read_text()
    assert "0001.md" in sent
    assert "0003.md" not in sent


def test_a_lease_or_a_plus_acts_as_a_plain_push(project, clone):
    clone.set("0001.md", status="done")
    clone.commit()
    clone.push("--force-with-lease")
    clone.set("0001.md", status="in_review")
    clone.commit("amended", "--amend")
    assert "non-fast-forward" in clone.refused("--force-with-lease")
    assert "non-fast-forward" in clone.refused("origin", "+main")
    assert project.issue(1)["status"] == "done"


def test_atomic_and_signed_if_asked(project, clone):
    clone.set("0001.md", status="done")
    clone.commit()
    clone.git("branch", "topic")
    assert "atomic push failed" in clone.refused("--atomic", "--all")
    assert project.issue(1)["status"] == "open"
    clone.push("--atomic")
    clone.set("0002.md", status="done")
    clone.commit()
    clone.push("--signed=if-asked")
    assert (project.issue(1)["status"], project.issue(2)["status"]) == ("done", "done")
