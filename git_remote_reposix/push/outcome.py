"""Taking in what became of a push, whether its answer came at once or is asked for later."""

from msgspec.structs import replace

from git_remote_reposix.console import Console, some, warn
from git_remote_reposix.git.fast_import import Signed, Writer
from git_remote_reposix.paths import path_for
from git_remote_reposix.state.records import Held, Landed, Push, Source
from git_remote_reposix.state.replica import render
from git_remote_reposix.state.store import Store, voided
from reposix.errors import StoreReplaced
from reposix.issue import (
    Comment,
    Content,
    Gone,
    Issue,
    content_of,
    diff,
    fields_of,
    key_of,
    patched,
)
from reposix.tracker import (
    CreateComment,
    CreateIssue,
    Edit,
    Outcome,
    Tracker,
    UpdateComment,
    UpdateIssue,
)


async def recover(store: Store, tracker: Tracker, console: Console) -> Outcome | None:
    """Settle the push in the journal, if there is one. This applies nothing.

    In what it returns, an edit that was applied only in part counts as not applied.
    """
    if store.synced.pending is None:
        return None
    if (journal := store.journal()) is None:
        store.forget()
        return None
    push, steps = journal
    try:
        outcome = await tracker.recover(push.submission, steps)
    except StoreReplaced:
        store.save(voided(store.synced))
        return None
    if (index := _cut_short(outcome)) is not None:
        take_in(store, _as_far_as(store, push, outcome, index), outcome, console, index)
        return replace(
            outcome, results=(*outcome.results[:index], None, *outcome.results[index + 1 :])
        )
    if is_whole(outcome):
        console.say(f"the interrupted push of {push.commit[:7]} did reach the tracker")
    take_in(store, push, outcome, console)
    return outcome


def is_whole(outcome: Outcome) -> bool:
    return all(result is not None for result in outcome.results)


def _cut_short(outcome: Outcome) -> int | None:
    """The last edit that arrived, if some of its fields did not. It may take several requests."""
    arrived = [index for index, result in enumerate(outcome.results) if result is not None]
    return next((p.index for p in outcome.dropped if p.index in arrived[-1:]), None)


def _as_far_as(store: Store, push: Push, outcome: Outcome, index: int) -> Push:
    """The push as if that edit's file had asked only for what arrived, so that the rest is new."""
    edit, result, sources = push.submission.edits[index], outcome.results[index], list(push.sources)
    if isinstance(edit, CreateIssue | UpdateIssue) and isinstance(result, Issue):
        before = edit.base.content if isinstance(edit, UpdateIssue) else Content("", status="")
        stored = fields_of(result.content)
        arrived = {name: stored.get(name) for name in diff(before, edit.content)}
        says = patched(sources[index].says or edit.content, arrived)
        with Writer(store.repository) as writer:
            writer.add(data := render(replace(result, content=says)))
            sources[index] = Source(sources[index].path, writer.oid(data), says)
    return replace(push, sources=tuple(sources))


def take_in(
    store: Store, push: Push, outcome: Outcome, console: Console, cut_short: int | None = None
) -> None:
    synced = store.synced
    rows = list(zip(push.submission.edits, push.sources, outcome.results, strict=True))
    applied = [(edit, source, result) for edit, source, result in rows if result is not None]
    changed: dict[str, Held | None] = {
        source.path: None if isinstance(result, Gone) else _held(edit, source, result)
        for edit, source, result in applied
    }
    if is_whole(outcome) and cut_short is None:
        changed |= push.unsent
        copies = {path: to for path, to in synced.copies.items() if path not in changed}
        last_push = push.submission.key if applied else synced.last_push
        synced = replace(
            synced,
            tip=push.commit,
            unfinished=None,
            applied={},
            landed=(),
            copies=copies | push.copies,
            last_push=last_push,
        )
    elif applied:
        # The tip must hold just what was applied: the rest is then still a difference to push.
        with Writer(store.repository) as writer:
            signed = Signed(f"The part of {push.commit[:7]} that reached the tracker")
            tip = writer.commit(synced.tip, signed, {s.path: s.blob for _, s, _ in applied})
        partly = None if cut_short is None else push.sources[cut_short].path
        landed = _landed(store, push.commit, {p: h for p, h in changed.items() if p != partly})
        synced = replace(synced, tip=tip, unfinished=push.commit, landed=(*synced.landed, *landed))
    store.save(
        replace(
            synced,
            held={path: held for path, held in (synced.held | changed).items() if held},
            gone=(*synced.gone, *(result for _, _, result in applied if isinstance(result, Gone))),
            position=replace(synced.position, receipt=outcome.receipt or synced.position.receipt),
            pending=None,
        )
    )
    _report(push, outcome, console)
    if cut_short is not None:
        warn(about(push, cut_short, "applied only in part; the next push sends the rest"))


def _landed(store: Store, commit: str, applied: dict[str, Held | None]) -> set[Landed]:
    """The changes that a pull will meet: one at a time in a rebase, and all at once in a merge."""
    assert store.synced.tip is not None
    first: dict[str, str] = {}
    found = set()
    for path, old, new in store.repository.steps(store.synced.tip, commit):
        if old and new and (held := applied.get(path)):
            for start in old.oid, first.setdefault(path, old.oid):
                found.add(Landed(start, new.oid, held.blob, held.state.id, held.state.version))
    return found


def _held(edit: Edit, source: Source, result: Issue | Comment) -> Held:
    assert source.blob is not None
    stored = content_of(result)
    if isinstance(edit, CreateIssue | UpdateIssue):
        sent = edit.content
    else:
        assert isinstance(edit, CreateComment | UpdateComment)
        sent = Content("", body=edit.body)
    says = source.says or sent
    before = content_of(edit.base) if isinstance(edit, UpdateIssue | UpdateComment) else stored
    return Held(result, source.blob, says if diff(says, stored) else None, diff(stored, before))


def _report(push: Push, outcome: Outcome, console: Console) -> None:
    rows = list(zip(push.submission.edits, push.sources, outcome.results, strict=True))
    lines = []
    for edit, source, result in rows:
        if result is not None and isinstance(edit, CreateIssue | CreateComment):
            name = path_for(key_of(result))
            renamed = "" if name == source.path else f"; the next pull renames it to {name}"
            lines.append(f"{source.path}: created {key_of(result).label}{renamed}")
    console.say(*lines)
    warn(*(about(push, problem.index, problem.message) for problem in outcome.dropped))
    applied = [source.path for _, source, result in rows if result is not None]
    if applied and not is_whole(outcome):
        warn(
            f"applied: {some(applied, 100)}",
            f"not applied: {some((s.path for _, s, result in rows if result is None), 100)}",
            "the next push sends only what was not applied",
        )


def about(push: Push, index: int | None, message: str) -> str:
    """`message`, after the name of the file that edit `index` came from."""
    if index is None or not 0 <= index < len(push.sources):
        return message
    return f"{push.sources[index].path}: {message}"
