"""Putting off the rename of a new file that still has unpushed changes.

Git follows a rename only if the two files are much alike, which a short `foo.md` and the
`0007.md` made of it are not. A pull would then take an edit for a conflict, and a removal for
done. So the file keeps its name until a later fetch finds no such change.
"""

from collections.abc import Mapping

from git_remote_reposix.git.fast_import import Signed, Writer
from git_remote_reposix.git.repository import Repository
from git_remote_reposix.paths import folder_of, is_sent, key_at, path_for
from git_remote_reposix.state.records import Held, Synced
from git_remote_reposix.state.replica import Replica, render
from reposix.issue import key_of


def keep_names(
    repository: Repository, writer: Writer, replica: Replica, synced: Synced, tip: str
) -> tuple[str, dict[str, Held]]:
    """The commit to use in place of `tip`, which holds `replica`, and the files that it keeps."""
    renamed = {p: held for p, held in synced.held.items() if p != path_for(key_of(held.state))}
    if not renamed:
        return tip, {}
    writer.flush()
    kept: dict[str, Held] = {}
    for path in sorted(_in_use(repository, renamed, tip)):
        held, owner = renamed[path], key_at(path)
        state = replica.state(key_of(held.state))
        if state and not (owner and replica.has(owner)):
            data = render(state)
            is_same = data == render(held.state) and not held.says
            kept[path] = held if is_same else Held(state, writer.oid(data))
    if not kept:
        return tip, {}
    files: dict[str, str | None] = {path_for(key_of(held.state)): None for held in kept.values()}
    files |= {path: held.blob for path, held in kept.items()}
    tip = writer.commit(tip, Signed("Keep the names of files with unpushed changes"), files)
    writer.flush()
    assert synced.tip is not None
    return tip if repository.differences(synced.tip, tip) else synced.tip, kept


def _in_use(repository: Repository, renamed: Mapping[str, Held], tip: str) -> set[str]:
    """Those with a change, in HEAD, the work tree or the newest stash, that git would not carry."""
    base = repository.ask("merge-base", tip, "HEAD")
    if base is None:
        return set()
    committed = repository.differences(base, "HEAD")
    edited = {path for path, old, new in committed if old and new}
    listing = ("diff", "--name-only", "-z", "--no-renames", "--diff-filter=M", base, "--")
    edited.update((repository.ask("--no-optional-locks", *listing) or "").split("\0"))
    if repository.commit_at("refs/stash"):
        for path, old, _ in repository.differences("refs/stash^", "refs/stash"):
            if old and path in renamed and old.oid == renamed[path].blob:
                edited.add(path)
    moves = {(p, path_for(key_of(renamed[p].state))) for p in edited & renamed.keys()}
    followed = repository.renames(base, tip, {path for move in moves for path in move})
    removed = {path for path, _, new in committed if not new}
    folders = (folder_of(path) for path, old, _ in committed if is_sent(path) and not old)
    commented = {f"{folder}.md" for folder in folders if folder}
    return {path for path, _ in moves - followed} | (removed | commented) & renamed.keys()
