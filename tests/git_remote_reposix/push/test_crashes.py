"""Either side dies at each point of a push, and every new issue still exists exactly once."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.git_remote_reposix.checks import titles, untouched, writes
from tests.git_remote_reposix.crashes import finish, kill_push_at_write, prepare, start_push
from tests.support.clones import Clone
from tests.support.programs import eventually

POINTS = ["before the request", "before the answer"]
NEXT_STEPS = ["push", "commit and push", "pull"]


@pytest.mark.parametrize("step", NEXT_STEPS)
@pytest.mark.parametrize("forwarded", [False, True], ids=POINTS)
def test_the_helper_is_killed(project, proxy, watched, forwarded, step):
    prepare(watched)
    kill_push_at_write(watched, proxy, forwarded=forwarded)
    assert titles(project) == ["Fresh"] * forwarded
    finish(watched, project, step)


@pytest.mark.parametrize("step", NEXT_STEPS)
def test_the_helper_is_killed_before_it_writes_its_state(project, proxy, watched, step):
    draft = watched.path / ".git/reposix/origin/state.json.new"

    def block_the_state(request, forward):
        if request.method == "POST":
            os.mkfifo(draft)  # Opening it for writing waits until there is a reader.
        return forward()

    prepare(watched)
    proxy.intercept = block_the_state
    push = start_push(watched)
    eventually(lambda: titles(project))
    os.killpg(push.pid, signal.SIGKILL)
    push.wait()
    proxy.intercept = None
    draft.unlink()
    draft.write_text('{"format": 1, "ur')
    finish(watched, project, step)


def test_the_helper_is_killed_between_its_state_and_its_ref(project, clone):
    hook = clone.path / ".git/hooks/reference-transaction"
    hook.parent.mkdir(exist_ok=True)
    hook.write_text('#!/bin/sh\n[ "$1" = prepared ] && grep -q /synced && exit 1\nexit 0\n')
    hook.chmod(0o755)
    prepare(clone)
    clone.refused()
    assert titles(project) == ["Fresh"]
    hook.unlink()
    clone.git("gc", "--prune=now")
    finish(clone, project, "commit and push")


@pytest.mark.parametrize("forwarded", [False, True], ids=POINTS)
def test_the_server_is_killed(start_server, start_proxy, make_clone, forwarded):
    def hold_until_the_server_is_dead(request, forward):
        if request.method == "GET":
            return forward()
        if forwarded and server.process.poll() is None:
            forward()
        eventually(lambda: server.process.poll() is not None)
        return None

    server = start_server()
    projects = [server.new_project(f"p{number}") for number in range(len(NEXT_STEPS))]
    proxies = [start_proxy(project.url) for project in projects]
    clones = [make_clone(proxy.url) for proxy in proxies]
    for clone, proxy in zip(clones, proxies, strict=True):
        prepare(clone)
        proxy.intercept = hold_until_the_server_is_dead
    with ThreadPoolExecutor() as pool:
        pushes = pool.map(Clone.refused, clones)
        eventually(lambda: all(map(writes, proxies)))
        eventually(lambda: not forwarded or all(map(titles, projects)))
        server.kill()
        assert all("the next push or pull finds out" in said for said in pushes)
    server.start()
    for clone, proxy, project, step in zip(clones, proxies, projects, NEXT_STEPS, strict=True):
        proxy.intercept = None
        finish(clone, project, step)


def test_a_lost_answer_is_asked_for_at_once(project, proxy, watched):
    def lose_answers(request, forward):
        answer = forward()
        return None if request.path.endswith("/batch") else answer

    prepare(watched)
    proxy.intercept = lose_answers
    assert "new.md: created issue 7" in watched.push().stderr
    assert titles(project) == ["Fresh"]


def test_neither_a_fetch_nor_a_late_request_applies_a_push(project, proxy, watched):
    prepare(watched)
    kill_push_at_write(watched, proxy, forwarded=False)
    [late] = writes(proxy)
    watched.git("fetch")
    assert proxy.answer(late)[0] == 409
    assert untouched(project)


def test_a_push_that_arrived_survives_its_commit_being_dropped_and_pruned(project, proxy, watched):
    prepare(watched)
    kill_push_at_write(watched, proxy, forwarded=True)
    watched.git("reset", "--hard", "origin/main")
    watched.git("reflog", "expire", "--expire=now", "--all")
    watched.git("gc", "--prune=now")
    watched.set("0002.md", status="done")
    watched.commit()
    assert "did reach the tracker" in watched.refused()
    finish(watched, project, "pull")


@pytest.mark.parametrize("name", ["journal.jsonl", "state.json"])
def test_a_push_that_arrived_is_not_repeated_if_its_record_is_lost(project, proxy, watched, name):
    prepare(watched)
    kill_push_at_write(watched, proxy, forwarded=True)
    (watched.path / ".git/reposix/origin" / name).write_text("\0\0\0")
    assert "fetch first" in watched.refused()
    watched.pull()
    assert "new.md: this was already created as issue 7" in watched.refused()
    assert titles(project) == ["Fresh"]


def test_two_pushes_at_once_from_one_clone_apply_once(project, clone):
    prepare(clone)
    pushes = [start_push(clone) for _ in range(2)]
    assert 0 in [push.wait() for push in pushes]
    assert titles(project) == ["Fresh"]


def test_a_lock_that_a_killed_git_left_on_our_ref_is_cleared(project, clone):
    (clone.path / ".git/refs/reposix/origin/synced.lock").touch()
    prepare(clone)
    finish(clone, project, "push")
