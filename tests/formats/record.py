"""Adds a sample of what today's commands store: `python -m tests.formats.record NAME`."""

import json
import os
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

from tests.formats.frozen import SAMPLES, SLUG, freeze, freeze_commits, placeholders
from tests.support.clones import Clone
from tests.support.mounts import Mount
from tests.support.programs import eventually, run
from tests.support.proxy import Proxy
from tests.support.server import Server, bearer

WORKFLOW = {"open": ["in_progress", "wont_fix"], "in_progress": ["open", "done"]}
CUSTOM = {"estimate": 2.5, "review": {"by": ["kim"], "passed": False}}
KEYED = {
    "headers": {"Idempotency-Key": "once", "Content-Type": "application/json"},
    "content": '{"title": "sent with a key"}',
}
TOKENS = {
    "sam": ["--can", "admin"],
    "reader": ["--can", "read", "--project", SLUG, "--expires", "36500"],
    "former": ["--can", "read"],
}
READS = [
    "",
    "/issues",
    "/issues?deleted=true",
    "/issues?label=bug",
    "/issues?assignee=kim",
    "/issues?parent=1",
    "/issues?ready=true",
    "/issues?status=in_progress",
    "/issues/1/comments",
    "/issues/1/history",
    "/issues/1/transitions",
    "/search?q=connections",
    "/search?q=staging",
    "/search?q=数据",
    "/changes?since=0",
    "/snapshot",
    "/operations/once",
    "/operations/too-late",
]


def fill(server):
    server.http.post(f"{server.url}/projects", json={"slug": SLUG, "name": "The app"})
    project = server.project(SLUG)
    project.create(title="connection drops", labels=["bug", "p1"], body="Naïve 数据库.\n", **CUSTOM)
    project.create(title="add a pool", parent=1, blocked_by=[1], assignee="kim")
    project.create(title="filed by mistake")
    project.load([{"id": 4, "title": "imported", "created_at": "2020-02-03T04:05:06Z"}])
    for body in "Seen in production.", "Withdrawn.":
        project.comment(1, body)
    project.call("PATCH", "/issues/1/comments/1", json={"body": "Seen on staging."})
    project.call("DELETE", "/issues/1/comments/2")
    project.comment(3, "Comes back with its issue.")
    project.delete(3)
    project.call("PATCH", json={"workflow": WORKFLOW})
    project.patch(1, status="in_progress")
    project.call("POST", "/issues", **KEYED)
    project.call("POST", "/operations/too-late/cancel")
    return project


def lose_answers(request, forward):
    """A write arrives unless it says otherwise, and nobody learns what became of it."""
    if request.method == "GET" and "/operations/" not in request.path:
        return forward()
    if request.path.endswith("/batch") and b"never arrived" not in request.body:
        forward()
    return None


def use_clone(proxy, path):
    clone = Clone(proxy.url, path)
    clone.write("renamed.md", "# pushed and renamed\n")
    clone.publish("add a file that a fetch renames")
    clone.git("tag", "before-the-rename")
    clone.pull()
    clone.write("pushed.md", "# pushed and not renamed\n")
    clone.publish("add a file that keeps its name")
    clone.write("lost.md", "# pushed with no answer\n")
    clone.set(next(name for name in clone.files() if name.endswith("02.md")), assignee="lee")
    clone.commit("add a file and lose the answer")
    proxy.intercept = lose_answers
    clone.refused()
    proxy.intercept = None
    return clone


def use_mount(proxy, project, path):
    """Returns the texts that only the mount has."""
    with Mount(proxy.url, path) as mount:
        (mount / "issues/notes.txt").write_text("Not sent anywhere: café.\n")
        old = mount.issue(4).read_text()
        project.patch(4, title="their title")
        eventually(lambda: "their title" in mount.issue(4).read_text())
        with suppress(OSError):
            mount.issue(4).write_text(old.replace("imported", "my title"))
        proxy.intercept = lose_answers
        for name, title in ("arrived", "saved with no answer"), ("missing", "never arrived"):
            with suppress(OSError):
                (mount / f"issues/{name}.md").write_text(f"# {title}\n")
        texts = {f".reposix/rejected/{name}": text for name, text in mount.rejected().items()}
        return texts | {"issues/notes.txt": (mount / "issues/notes.txt").read_text()}


def record(sample, home):
    server = Server(home, "--no-seed")
    tokens = {
        name: run("reposix", "token", "create", name, "--db", server.db, *options).stdout.strip()
        for name, options in TOKENS.items()
    }
    run("reposix", "token", "revoke", "former", "--db", server.db)
    os.environ["REPOSIX_TOKEN"] = tokens["sam"]
    server.http.headers.update(bearer(tokens["sam"]))
    with server:
        project = fill(server)
        with closing(Proxy(project.url)) as proxy:
            clone = use_clone(proxy, home / "clone")
            texts = use_mount(proxy, project, home / "tracker")
        expected = {
            "tokens": tokens,
            "keyed": KEYED,
            "texts": texts,
            "store_id": server.http.get(f"{server.url}/system").json()["store_id"],
            "answers": {path: project.call("GET", path) for path in READS},
            "first_audit_rows": server.http.get(f"{server.url}/audit?limit=1000").json()[-5:],
        }
    values = placeholders(urlsplit(proxy.url).port, home / "tracker")
    values["no-particular-boot"] = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    freeze(server.db, sample, values)
    values |= freeze_commits(clone.path, sample / "clone.fast-export", values)
    for name in "config", "info", "reposix":
        freeze(clone.path / ".git" / name, sample / "clone", values)
    (sample / "clone/info/exclude").unlink(missing_ok=True)
    freeze(home / ".local/state/reposix/mounts", sample, values)
    freeze(home / ".cache/reposix/replicas", sample, values)
    (sample / "expected.json").write_text(json.dumps(expected, indent=1, ensure_ascii=False) + "\n")


def main():
    if len(sys.argv) != 2 or (sample := SAMPLES / sys.argv[1]).exists():
        sys.exit("give the name of a sample that does not exist yet")
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder).resolve()
        (home / ".gitconfig").write_text("[user]\nname = tester\nemail = tester@example.invalid\n")
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        os.environ.clear()
        os.environ.update(HOME=str(home), PATH=path, LC_ALL="C.UTF-8", GIT_CONFIG_NOSYSTEM="1")
        record(sample, home)


if __name__ == "__main__":
    main()
