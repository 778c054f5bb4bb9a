"""Turning a saved text into one edit on the tracker, or into an error that says why not."""

import errno
import sqlite3
from collections.abc import AsyncIterator, Container, Hashable
from contextlib import asynccontextmanager
from weakref import WeakValueDictionary

import trio
from msgspec.structs import replace

from fusefs.names import (
    ISSUE_GROUP,
    file_name,
    folder_name,
    group_and_number,
    key_in,
    number_in,
    relative_path,
)
from fusefs.replica.database import Replica, StoredVersion
from fusefs.replica.feed import Feed
from fusefs.save import bases
from fusefs.save.bases import Reader
from fusefs.save.outbox import (
    IN_DOUBT,
    NO_ANSWER,
    NO_VERSION,
    Outbox,
    Save,
    SaveFailed,
    failure,
    partial_save_cause,
)
from fusefs.save.processes import ProcessTable
from fusefs.save.targets import MAX_NUMBER, Targets
from reposix.errors import Conflict, Denied, InvalidFile, Refused, TrackerError
from reposix.issue import Content, Gone, Issue, Item, Key, content_of, diff, key_of, with_content
from reposix.markdown import peek, render_merge
from reposix.merge import Merge, merge
from reposix.terminal import printable
from reposix.tracker import (
    CreateComment,
    CreateIssue,
    DeleteComment,
    DeleteIssue,
    Edit,
    UpdateComment,
    UpdateIssue,
)

_MAX_TRIES = 50
_SILENT_TRACKER_SECONDS = 0.5
_RESOLVE = "resolve the merge beside the text and copy it over the file"


class _CustomFields:
    """The names of the custom fields that the project's issues already use."""

    def __init__(self, replica: Replica) -> None:
        self._replica = replica

    def __contains__(self, name: object) -> bool:
        return self._replica.has_tag("fields", folder_name(str(name)))


class Saver:
    """Finds a save's target and base, merges it with other people's changes, and sends it."""

    def __init__(self, feed: Feed, outbox: Outbox, processes: ProcessTable) -> None:
        self._feed = feed
        self._replica = feed.replica
        self._outbox = outbox
        self._processes = processes
        self.targets = Targets(feed.replica, processes)
        self.unchanged: dict[Key, int] = {}  # Old versions that were saved to no effect.
        self._locks: WeakValueDictionary[Hashable, trio.Lock] = WeakValueDictionary()

    async def save(self, save: Save) -> Key | None:
        """What the text went to, or None if it is a draft. Raises `SaveFailed`."""
        async with self._attempt(save):
            key = self.targets.plain(save)
            if key is None:
                async with self._lock(save.place):
                    key = await self._target(save)
                    if key is None:
                        return await self._create(replace(save, key=None))
            async with self._lock(key):
                await self._update(replace(save, key=key), key)
            return key

    async def delete(self, save: Save, base: Item) -> None:
        """Delete what the user saw, unless it has changed since. Raises `SaveFailed`."""
        edit = DeleteIssue(base) if isinstance(base, Issue) else DeleteComment(base)
        epoch = self._feed.epoch
        async with self._attempt(save), self._lock(key_of(base)):
            try:
                await self._outbox.send(edit, save, base.version, None)
            except Conflict as conflict:
                current = conflict.stale[0].current
                self._feed.take([current], epoch)
                if not isinstance(current, Gone):
                    cause = "someone changed it meanwhile; read it, then remove it again"
                    raise SaveFailed(errno.ESTALE, cause) from conflict

    def _lock(self, subject: Hashable) -> trio.Lock:
        return self._locks.setdefault(subject, trio.Lock())

    @asynccontextmanager
    async def _attempt(self, save: Save) -> AsyncIterator[None]:
        """Limit the time, and turn every error into `SaveFailed`."""
        try:
            with trio.fail_after(self._feed.save_seconds):
                yield
        except trio.TooSlowError:
            self._feed.mark_offline(NO_ANSWER)
            raise SaveFailed(
                errno.EIO, f"{NO_ANSWER}; {self._next(save, 'when it does')}"
            ) from None
        except InvalidFile as error:
            raise SaveFailed(errno.EINVAL, str(error)) from error
        except TrackerError as error:
            if not isinstance(error, Refused | Denied):
                self._feed.mark_offline(str(error))
            raise failure(error) from error
        except sqlite3.Error as error:
            self._feed.note_replica_error(error)
            cause = f"the replica failed ({error}); {self._next(save, 'once that is mended')}"
            raise SaveFailed(errno.EIO, cause) from error
        except OSError as error:
            raise SaveFailed(
                error.errno or errno.EIO, f"cannot record the save: {error}"
            ) from error

    def _next(self, save: Save, when: str) -> str:
        was_sent = any(doubt.save.data == save.data for doubt in self._outbox.in_doubt)
        return IN_DOUBT if was_sent else f"try again {when}"

    def _reader(self, save: Save) -> Reader:
        return Reader(
            save.data, relative_path(save.place), self._feed.info, _CustomFields(self._replica)
        )

    async def _settle(self, key: Key | None) -> list[tuple[Save, Key]]:
        """No save may pass an earlier one whose fate is unknown."""
        # An editor that puts its backup back after a failure should not wait a second time.
        is_silent = self._feed.problem == NO_ANSWER
        with trio.fail_after(_SILENT_TRACKER_SECONDS if is_silent else float("inf")):
            return await self._outbox.settle(lambda earlier: earlier.key == key)

    async def _target(self, save: Save) -> Key | None:
        """What a text under a creation name goes to. None if it is something new."""
        group, name = save.group, save.place[1]
        is_overtaken = save.key is None and self._replica.alias(group, name) is not None
        for earlier, key in await self._settle(None):
            if (earlier.group, earlier.data) == (group, save.data):
                self._replica.add_alias(group, name, save.alias_to(key))
        if self._replica.alias(group, name):
            return self.targets.among_aliases(save, is_overtaken)
        if save.key:
            return save.key
        named, number = peek(save.data).id, number_in(name)
        if named and named <= MAX_NUMBER and not self._replica.ever_had(key_in(group, named)):
            await self._feed.refresh(key_in(group, named).issue_id)
        if number is None or not self._replica.ever_had(key := key_in(group, number)):
            return None
        if named != number and self._replica.has(key):
            cause = f"someone else made {key.noun} {number} meanwhile; use another file name"
            raise SaveFailed(errno.ESTALE, cause)
        return key

    async def _create(self, save: Save) -> Key | None:
        if self.targets.named(save):
            return None
        edit: Edit
        if save.group == ISSUE_GROUP:
            content = self._reader(save).new_issue()
            edit = CreateIssue(content)
        else:
            content = self._reader(save).new_comment()
            edit = CreateComment(save.group, content.body)
        try:
            key = await self._send(edit, save, _version_in(save), content)
        except Conflict as conflict:
            raise _deleted(Key(save.group)) from conflict
        self.targets.made(key, save.writer)
        return key

    async def _send(self, edit: Edit, save: Save, version: int, content: Content) -> Key:
        outcome = await self._outbox.send(edit, save, version, content)
        if outcome.dropped:
            raise SaveFailed(errno.EINVAL, partial_save_cause(outcome))
        result = outcome.results[0]
        assert result is not None
        return key_of(result)

    async def _update(self, save: Save, key: Key) -> None:
        if (named := self.targets.named(save)) and named != key:
            what = key.noun
            cause = (
                f"the text has the id of {what} {named.number}; save it as "
                f"{file_name(named.number)}, or remove its `id:` and `version:` lines to replace "
                f"{what} {key.number} with it"
            )
            raise SaveFailed(errno.EINVAL, cause)
        await self._settle(key)
        version, row = _version_in(save), self._replica.row(key)
        if row is None or row.version < version:
            await self._feed.refresh(key.issue_id)
        epoch, current = self._feed.epoch, self._replica.state(key)
        if current is None:
            raise _deleted(key)
        aliases = self._replica.aliases(group_and_number(key)[0], save.place[1])
        reader, is_alias = self._reader(save), any(alias.number == key.number for alias in aliases)
        base = await self._base(save, current, reader, is_alias)
        ours = reader.edit_of(base or current, may_be_bare=is_alias)
        changed_by = None
        self.unchanged.pop(key, None)
        for _ in range(_MAX_TRIES):
            merged = await _merged(save, base, ours, current)
            if merged.conflicts or epoch != self._feed.epoch:
                raise _conflict(merged, current, base, changed_by)
            if not diff(content_of(current), merged.content):
                self._outbox.remember(save, key, version, ours)
                is_old_copy = base and base.version == version and not diff(content_of(base), ours)
                if is_old_copy and diff(content_of(current), ours):
                    self.unchanged[key] = version
                return
            try:
                await self._send(_edit(current, merged.content), save, version, ours)
                return
            except Conflict as conflict:
                newer, changed_by = conflict.stale[0].current, conflict.stale[0].changed_by
            if isinstance(newer, Gone):
                self._feed.take([newer], epoch)
                raise _deleted(key)
            if newer.created_at != current.created_at or newer.version < current.version:
                base = None  # It only has the same number: the store was replaced.
            else:
                self._feed.take([newer], epoch)
            current = newer
        raise SaveFailed(errno.ESTALE, "others keep changing it; save it again")

    async def _base(self, save: Save, current: Item, reader: Reader, is_alias: bool) -> Item | None:
        """A program that has not reloaded starts from its own last save."""
        key, version = key_of(current), _version_in(save)
        saves = self._replica.saves(key, version, save.owner)
        if version == NO_VERSION:
            own = next(iter(saves.values()), None) if is_alias else None
            return with_content(current, own) if own else current
        versions = self._replica.versions(key, version)
        reads = _own_reads(save, versions, saves, self._processes)
        base = bases.choose_base(versions, reader, {mtime for _, mtime in reads})
        thread, readers = save.writer.thread, [thread for thread, _ in reads]
        has_one_text = save.append_id or save.writer.is_editor or len(readers) == 1
        if not has_one_text and thread in readers:
            saves = {by: saves[by] for by in saves if by == thread or by not in readers}
        own = next(iter(saves.values()), None)
        if own is None or (base and not has_one_text and await _is_other_copy(base, own, reader)):
            return base
        return with_content(current, own)


def _own_reads(
    save: Save, versions: list[StoredVersion], savers: Container[int], processes: ProcessTable
) -> list[tuple[int, int]]:
    """Each time that the writer opened one of these versions. A thread that saved may be gone."""
    mtimes = {past.mtime for past in versions}
    reads = [(thread, mtime) for thread, mtime in save.reads if mtime in mtimes]
    threads = {thread for thread, _ in reads}
    own = {
        thread
        for thread in threads
        if thread in savers or processes.has_thread(save.writer, thread)
    }
    return [read for read in reads if read[0] in own]


async def _is_other_copy(base: Item, earlier: Content, reader: Reader) -> bool:
    """Whether a text bears no trace of its writer's earlier save, and edits somewhere else."""
    try:
        ours = reader.edit_of(base)
    except InvalidFile:
        return False
    if not bases.edit_different_lines(base, earlier, ours):
        return False
    return not (await _three_way(content_of(base), ours, earlier)).conflicts


def _version_in(save: Save) -> int:
    version = peek(save.data).version
    return NO_VERSION if version is None else min(version, MAX_NUMBER)


async def _merged(save: Save, base: Item | None, ours: Content, current: Item) -> Merge:
    theirs = content_of(current)
    if base is None:
        return bases.without_base(ours, theirs)
    before = content_of(base)
    if save.append_id and (longer := bases.appended(before, ours, theirs)):
        before, ours = theirs, longer
    return await _three_way(before, ours, theirs)


async def _three_way(before: Content, ours: Content, theirs: Content) -> Merge:
    if before.body == theirs.body:
        return merge(before, ours, theirs)
    return await trio.to_thread.run_sync(merge, before, ours, theirs, abandon_on_cancel=True)


def _edit(current: Item, content: Content) -> Edit:
    if isinstance(current, Issue):
        return UpdateIssue(current, content)
    return UpdateComment(current, content.body)


def _deleted(key: Key) -> SaveFailed:
    cause = (
        f"{key.noun} {key.number} was deleted on the tracker; to make a new one, remove the "
        "`id:` line and save the text under a new name"
    )
    return SaveFailed(errno.ESTALE, cause)


def _conflict(merged: Merge, current: Item, base: Item | None, who: str | None) -> SaveFailed:
    if base is None or not merged.conflicts:
        what = "the `version:` in the text is not one that this tracker is known to have had"
    else:
        fields = printable(", ".join(merged.conflicts), 200)
        what = f"{printable(who or 'someone else', 100)} changed {fields} too"
    cause = f"conflict with version {current.version}: {what}; {_RESOLVE}"
    return SaveFailed(errno.ESTALE, cause, render_merge(merged, current))
