"""The conversation with git, as gitremote-helpers(7) defines it: one method for each verb."""

import os
from importlib import import_module
from typing import BinaryIO

from git_remote_reposix.console import Console, warn
from git_remote_reposix.fetch.fetcher import fetch
from git_remote_reposix.fetch.history import ALLOW_BULK_DELETE
from git_remote_reposix.git.fast_export import MarksFile, read_stream
from git_remote_reposix.install import install_merge_driver
from git_remote_reposix.push.outcome import recover
from git_remote_reposix.state.store import StateStore
from reposix.errors import ReposixError, TrackerError
from reposix.terminal import printable
from reposix.tracker import Tracker
from reposix.waits import first_read

_MAIN = "refs/heads/main"
_MAX_MARKS = 500
_FLAGS = ("force", "dry-run", "atomic", "object-format")
# Options that ask nothing of a helper which has no tags, signatures or leases. Git gives up on a
# push if one of its options is answered with "unsupported".
_NEEDLESS_OPTIONS = ("cloning", "followtags", "force-if-includes", "pushcert")
_PULL_AGAIN = (
    "{name} held commits that the tracker never got, and a rebase would have dropped them; "
    "that is put right, so run the same command again"
)


class Session:
    """One run of the helper: it reads git's commands from stdin and answers them on stdout.

    `store` is None outside a repository, where git can only list the refs.
    """

    def __init__(
        self,
        tracker: Tracker,
        store: StateStore | None,
        marks: MarksFile,
        stdin: BinaryIO,
        stdout: BinaryIO,
    ) -> None:
        self._tracker = tracker
        self._store = store
        self._marks = marks
        self._stdin = stdin
        self._stdout = stdout
        self._console = Console()
        self._flags: set[str] = set()

    async def run(self) -> None:
        while line := self._read():
            verb, _, rest = line.partition(" ")
            if verb == "capabilities":
                self._capabilities()
            elif verb == "option":
                self._answer(self._option(*rest.partition(" ")[::2]))
            elif verb == "list":
                await self._list()
            elif verb == "import" and self._store:
                await self._import(self._store)
            elif verb == "export" and self._store:
                await self._export(self._store)
            else:
                raise ReposixError(f'cannot "{printable(line, 80)}" here; let git run this program')

    def _read(self) -> str:
        return os.fsdecode(self._stdin.readline()).removesuffix("\n")

    def _answer(self, *lines: str) -> None:
        self._stdout.write(os.fsencode("".join(f"{line}\n" for line in lines)))
        self._stdout.flush()

    def _capabilities(self) -> None:
        prefix = self._store.prefix if self._store else "refs/reposix/origin/"
        self._answer(
            "import",
            "export",
            f"refspec {_MAIN}:{prefix}main",
            f"*import-marks {self._marks.path}",
            f"*export-marks {self._marks.path}",
            "option",
            "object-format",
            "signed-tags",
            "no-private-update",
            "",
        )

    def _option(self, name: str, value: str) -> str:
        if name == "verbosity":
            self._console.quiet = value == "0"
        elif name == "progress":
            self._console.progress = value == "true"
        elif name == "push-option":
            self._push_option(value)
        elif (name, value) == ("pushcert", "true"):
            raise ReposixError(
                "a tracker cannot check a signed push; use `git push --no-signed`, or run "
                "`git config push.gpgSign if-asked` in this clone"
            )
        elif name in _FLAGS:
            (self._flags.discard if value == "false" else self._flags.add)(name)
        elif name not in _NEEDLESS_OPTIONS:
            return "unsupported"
        return "ok"

    def _push_option(self, value: str) -> None:
        """Refuse a mistyped option, but not one that `push.pushOption` sends to every remote."""
        if value == ALLOW_BULK_DELETE:
            self._flags.add(value)
            return
        # Git quotes a value that has special characters, and this setting would not match it.
        command = ("config", "--get-all", "push.pushOption")
        configured = self._store and self._store.repository.try_run(*command)
        if not configured or not (value.startswith('"') or value in configured.split("\n")):
            raise ReposixError(
                f'unknown push option "{value}"; the only one is {ALLOW_BULK_DELETE}'
            )

    async def _list(self) -> None:
        # If the helper fails during `list`, git adds no confusing message of its own. So this is
        # the best moment to find out that the tracker is down.
        store = self._store
        has_read = store is not None and store.has_read()
        with first_read(store is not None and not has_read):
            info = await self._tracker.describe()
        # Before the first read, also check that the project exists. Skip that for a tracker that
        # is polled, where the check may cost a full listing or part of a quota.
        if info.live and not has_read:
            await self._tracker.access()
        self._marks.write(store.recent_commits(_MAX_MARKS) if store else ())
        if "object-format" in self._flags:
            self._answer(f":object-format {store.repository.object_format if store else 'sha1'}")
        self._answer(f"? {_MAIN}", f"@{_MAIN} HEAD", "")

    async def _import(self, store: StateStore) -> None:
        """Fetch. The helper writes the commits itself, so the stream that git gets is empty."""
        while self._read():
            pass  # The rest of the batch can only ask for the same branch.
        self._answer("feature done")  # From here on, git notices if the helper dies.
        try:
            with store.locked():
                install_merge_driver(store.repository)
                await recover(store, self._tracker, self._console)
                await fetch(store, self._tracker, self._console)
                _check_fork_point(store)
        except (ReposixError, OSError) as error:
            # Git ignores our exit code, and a broken stream makes it leave a crash report behind.
            # A missing ref makes the fetch fail cleanly, so remove it. The next run puts it back.
            warn(str(error))
            store.repository.set_refs(store.prefix, {"main": None})
        self._answer("done")

    async def _export(self, store: StateStore) -> None:
        """Push the commit that git's fast-export stream gives for `main`, and refuse other refs."""
        # Git is starting fast-export, so this is a free moment to load what a push needs.
        import_module("git_remote_reposix.push.pusher")
        refs = read_stream(self._stdin)
        if not refs or not all(ref.startswith("refs/") for ref in refs):
            raise ReposixError(
                "git does not tell a helper where a commit without a name should go; name it "
                "first: `git branch -f ready COMMIT && git push REMOTE ready:main`"
            )
        commits = self._marks.read()
        for ref, mark in refs.items():
            if ref != _MAIN:
                warn(_only_main(ref))
                self._answer(f"error {ref} only main can be pushed")
            elif mark is None:
                warn("main cannot be deleted, or moved far back; to catch up, run `git pull`")
                self._answer(f"error {ref} main cannot be deleted")
            elif "atomic" in self._flags and len(refs) > 1:
                self._answer(f"error {ref} atomic push failed")
            else:
                self._answer(await self._push(store, commits[mark]))
        self._answer("")

    async def _push(self, store: StateStore, commit: str) -> str:
        """Push `commit`, and return the status line for git."""
        # This is imported late because it loads the codec, which an empty fetch does not need.
        from git_remote_reposix.push.pusher import Pusher
        from git_remote_reposix.push.refusal import PushRejected
        from git_remote_reposix.push.returns import dropped_removals

        flags = (name in self._flags for name in ("force", "dry-run", ALLOW_BULK_DELETE))
        try:
            with store.locked():
                install_merge_driver(store.repository)
                recovered = await recover(store, self._tracker, self._console)
                warn(*dropped_removals(store, commit))
                if (
                    store.clone_state.tip == commit
                    and store.clone_state.position.cursor is not None
                ):
                    return f"ok {_MAIN}" if recovered else f"ok {_MAIN} up to date"
                try:
                    await Pusher(store, self._tracker, self._console, *flags).push(commit)
                except PushRejected:
                    store.protect_unpushed_commits()  # The user is about to pull.
                    raise
        except PushRejected as error:
            warn(*error.lines)
            return f"error {_MAIN} {error.reason}"
        except TrackerError as error:
            warn(str(error))
            return f"error {_MAIN} tracker error"
        return f"ok {_MAIN}"


def _check_fork_point(store: StateStore) -> None:
    """After a fetch, keep the rebase that may follow from dropping unpushed commits.

    `git pull` chooses the commits to drop before it fetches, so only a failed fetch can stop it.
    """
    command = os.environ.get("GIT_REFLOG_ACTION")  # A pull always sets this, and a fetch does not.
    may_rebase = command is not None and "--no-rebase" not in command.split()
    if store.is_tip_tracked() and not may_rebase:
        return  # This keeps a fetch with nothing new from starting more processes.
    if store.protect_unpushed_commits() and may_rebase:
        raise ReposixError(_PULL_AGAIN.format(name=f"{store.tracking_ref.remote}/main"))


def _only_main(ref: str) -> str:
    branch = ref.removeprefix("refs/heads/")
    if branch == ref:
        return f"a tracker has no tags; push without {ref}, and with --no-follow-tags if need be"
    return (
        f"a tracker has one branch, main; run `git push REMOTE BRANCH:main`, or if {branch} is "
        "your only branch, rename it: `git branch -m main && git push -u REMOTE main`"
    )
