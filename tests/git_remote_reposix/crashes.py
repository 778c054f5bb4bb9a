"""A push that is killed on its way, and how it must end."""

import os
import signal
import subprocess

from tests.git_remote_reposix.checks import assert_mirrors, titles
from tests.support.programs import eventually


def prepare(clone):
    clone.write("new.md", "# Fresh\n")
    clone.set("0001.md", status="done")
    clone.commit()


def start_push(clone):
    """In a process group of its own, so that git and the helper can be killed together."""
    return subprocess.Popen(
        ["git", "push"], cwd=clone.path, stderr=subprocess.DEVNULL, start_new_session=True
    )


def kill_push_at_write(clone, proxy, *, forwarded):
    def kill(request, forward):
        if request.method == "GET":
            return forward()
        if forwarded:
            forward()
        os.killpg(eventually(lambda: started)[0].pid, signal.SIGKILL)
        return None

    started, proxy.intercept = [], kill
    started.append(start_push(clone))
    assert started[0].wait() == -signal.SIGKILL
    proxy.intercept = None


def finish(clone, project, step):
    if step == "commit and push":
        clone.write("new.md", "# Fresh\n\nMore.\n")
        clone.commit()
    if step == "pull":
        clone.pull()
    clone.push()
    assert titles(project) == ["Fresh"]
    assert project.issue(7)["body"] == ("More." if step == "commit and push" else "")
    assert (project.issue(1)["status"], project.issue(1)["version"]) == ("done", 2)
    clone.pull()
    assert_mirrors(clone, project)
