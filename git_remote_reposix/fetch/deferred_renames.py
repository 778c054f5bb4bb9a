"""Putting off the rename of a new file that still has unpushed changes.

A fetch renames a pushed `foo.md` to `0007.md`. Git follows a rename only if the two files are
similar, and a short `foo.md` is not similar to the full file that the tracker makes of it. A pull
would then report a conflict for a local edit of `foo.md`, and would silently drop a local removal.
So the file keeps its name until a later fetch finds no such change.
"""

from collections.abc import Mapping

from git_remote_reposix.git.fast_import import CommitInfo, ObjectWriter
from git_remote_reposix.git.repository import Repository
from git_remote_reposix.paths import folder_of, is_tracker_path, key_at, path_for
from git_remote_reposix.state.records import CloneState, PushedFile
from git_remote_reposix.state.replica import Replica, render
from reposix.issue import key_of


def defer_renames(
    repository: Repository,
    writer: ObjectWriter,
    replica: Replica,
    clone_state: CloneState,
    tip: str,
) -> tuple[str, dict[str, PushedFile]]:
    """Give pushed files with unpushed changes their old names back, in a commit on top of `tip`.

    `tip` is the newly fetched commit, which holds the files of `replica`. Return the commit to use
    in its place, and the files that keep their names.
    """
    renamed = {
        p: pushed
        for p, pushed in clone_state.pushed_files.items()
        if p != path_for(key_of(pushed.state))
    }
    if not renamed:
        return tip, {}
    writer.flush()
    kept: dict[str, PushedFile] = {}
    for path in sorted(_with_unpushed_changes(repository, renamed, tip)):
        pushed, owner = renamed[path], key_at(path)
        state = replica.state(key_of(pushed.state))
        if state and not (owner and replica.has(owner)):
            data = render(state)
            is_same = data == render(pushed.state) and not pushed.file_content
            kept[path] = pushed if is_same else PushedFile(state, writer.oid(data))
    if not kept:
        return tip, {}
    files: dict[str, str | None] = {
        path_for(key_of(pushed.state)): None for pushed in kept.values()
    }
    files |= {path: pushed.blob for path, pushed in kept.items()}
    tip = writer.commit(tip, CommitInfo("Keep the names of files with unpushed changes"), files)
    writer.flush()
    assert clone_state.tip is not None
    return tip if repository.differences(clone_state.tip, tip) else clone_state.tip, kept


def _with_unpushed_changes(
    repository: Repository, renamed: Mapping[str, PushedFile], tip: str
) -> set[str]:
    """The paths in `renamed` with a local change that git would not carry across the rename.

    The change may be in HEAD, in the work tree or in the newest stash.
    """
    base = repository.try_run("merge-base", tip, "HEAD")
    if base is None:
        return set()
    committed = repository.differences(base, "HEAD")
    edited = {path for path, old, new in committed if old and new}
    listing = ("diff", "--name-only", "-z", "--no-renames", "--diff-filter=M", base, "--")
    edited.update((repository.try_run("--no-optional-locks", *listing) or "").split("\0"))
    if repository.commit_at("refs/stash"):
        for path, old, _ in repository.differences("refs/stash^", "refs/stash"):
            if old and path in renamed and old.oid == renamed[path].blob:
                edited.add(path)
    moves = {(p, path_for(key_of(renamed[p].state))) for p in edited & renamed.keys()}
    followed = repository.renames(base, tip, {path for move in moves for path in move})
    removed = {path for path, _, new in committed if not new}
    folders = (folder_of(path) for path, old, _ in committed if is_tracker_path(path) and not old)
    commented = {f"{folder}.md" for folder in folders if folder}
    return {path for path, _ in moves - followed} | (removed | commented) & renamed.keys()
