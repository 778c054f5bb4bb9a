"""Giving new files the names under which the branch that is being pulled has changed them.

A fetch renames a pushed `foo.md` to `0007.md`. Git follows a rename only if the two files are
similar, and may pair the wrong ones. A pull would then report a conflict for a local edit of
`foo.md`, and would silently drop a local removal. So while the checked-out branch has such a
change, each fetch leaves the file its old name, or gives that name back.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from git_remote_reposix.git.fast_import import CommitInfo, ObjectWriter
from git_remote_reposix.git.repository import Repository
from git_remote_reposix.paths import is_tracker_path, key_at
from git_remote_reposix.state.records import CreatedFile, PushedFile
from git_remote_reposix.state.replays import CreatedFiles
from git_remote_reposix.state.replica import Replica, render
from git_remote_reposix.state.store import StateStore

_MAX_BRANCHES = 50


class Names(NamedTuple):
    """How a fetch has named the new files."""

    tip: str
    kept: dict[str, PushedFile]  # The files that have their old names.
    records: list[CreatedFile]  # What to add to the clone's records.


def defer_renames(
    store: StateStore,
    writer: ObjectWriter,
    replica: Replica,
    fetched: str,
    replaced: Sequence[CreatedFile],
) -> Names:
    """Give old names back where they are needed, in a commit on top of `fetched`.

    `fetched` holds the files of `replica`. `replaced` has the pushed files that it replaces.
    """
    repository, before = store.repository, str(store.clone_state.tip)
    fork = repository.try_run("merge-base", fetched, "HEAD")
    if fork is None or fork == fetched:
        return Names(fetched, {}, list(replaced))
    incoming = [d for d in repository.differences(fork, fetched) if is_tracker_path(d.path)]
    renamed = {record.path for record in replaced if record.path != record.target}
    if not renamed and all(old and new for _, old, new in incoming):
        return Names(fetched, {}, list(replaced))  # No name comes or goes.
    ours = {path: new for path, _, new in repository.differences(fork, "HEAD")}
    # The branch has a new file under a number that the tracker has given to someone else.
    guesses = [
        CreatedFile(path, "", "", entry.oid, "", commit=fetched)
        for path, old, _ in incoming
        if not old and (entry := ours.get(path))
    ]
    needed = []
    if gone := {path for path, _, new in incoming if not new}:
        needed = [
            (path, fork) for path in gone & (ours.keys() | uncommitted_paths(repository, fork))
        ]
    needed += _removed_on_branches(repository, fetched, renamed - ours.keys())
    if not needed and not guesses:
        return Names(fetched, {}, list(replaced))
    created = CreatedFiles(repository, fetched, [*store.created_files(), *replaced])
    known = {(record.path, record.blob) for record in created.records}
    guesses = [guess for guess in guesses if (guess.path, guess.blob) not in known]
    kept: dict[str, PushedFile] = {}
    files: dict[str, str | None] = {}
    for path, commit in needed:
        record, owner = created.at(path, commit), key_at(path)
        key = key_at(record.target) if record else None
        state = replica.state(key) if key else None
        if not record or not state or path in kept or (owner and replica.has(owner)):
            continue
        # Where the branch has the numbered file too, the old name is only a copy.
        if repository.blob_at(commit, record.target) and not created.at(record.target, commit):
            continue
        latest = next(r for r in created.named(path) if r.target == record.target)
        if latest.version == state.version and _exists(repository, latest.blob):
            kept[path] = PushedFile(state, latest.blob, links=latest.links)
        else:
            writer.add(data := render(state))
            kept[path] = PushedFile(state, writer.oid(data))
        files |= {record.target: None, path: kept[path].blob}
    if not kept:
        return Names(fetched, {}, [*replaced, *guesses])
    tip = writer.commit(fetched, CommitInfo("Keep the names of files with unpushed changes"), files)
    writer.flush()
    if fetched != before and not repository.differences(before, tip):
        return Names(before, kept, [])
    return Names(tip, kept, [*replaced, *guesses])


def _exists(repository: Repository, oid: str) -> bool:
    return repository.try_run("cat-file", "-e", oid) is not None


def uncommitted_paths(repository: Repository, fork: str) -> set[str]:
    """The files that differ from `fork` in the work tree, or that the newest stash changes."""
    listing = ("--no-optional-locks", "diff", "--name-only", "-z", "--no-renames", fork, "--")
    changed = set((repository.try_run(*listing) or "").split("\0"))
    if repository.commit_at("refs/stash"):
        for path, old, _ in repository.differences("refs/stash^", "refs/stash"):
            if old and old.oid == repository.blob_at(fork, path):
                changed.add(path)
    return changed


def _removed_on_branches(
    repository: Repository, fetched: str, paths: Collection[str]
) -> list[tuple[str, str]]:
    """Each of `paths` that a branch has removed, with the commit at which that branch forked.

    An edit on another branch needs no help: git reports it, and the push knows the file again.
    """
    if not paths:
        return []
    options = (f"--no-merged={fetched}", "--sort=-committerdate", f"--count={_MAX_BRANCHES}")
    branches = repository.run("for-each-ref", *options, "--format=%(objectname)", "refs/heads/")
    return [
        (path, fork)
        for branch in branches.split()
        if (fork := repository.try_run("merge-base", fetched, branch))
        for path, _, new in repository.differences(fork, branch)
        if path in paths and not new
    ]
