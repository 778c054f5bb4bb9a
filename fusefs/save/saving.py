"""Turning a saved text into one edit on the tracker, or into an error that says why not.

Every save goes one way down: find its target, choose its base, merge, journal, send.
"""

import errno
import sqlite3
from collections.abc import AsyncIterator, Collection, Hashable
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from weakref import WeakValueDictionary

import trio
from msgspec.structs import replace

from fusefs.names import ISSUE_GROUP, file_name, key_in, number_in
from fusefs.replica.database import MAX_NUMBER
from fusefs.replica.feed import Feed
from fusefs.save.evidence import Evidence
from fusefs.save.outbox import IN_DOUBT, NO_ANSWER, NO_VERSION, Outbox, Save, SaveFailed, failure
from reposix.errors import Conflict, Denied, InvalidFile, Refused, TrackerError
from reposix.issue import Comment, Content, Gone, Issue, Item, Key, content_of, diff, key_of
from reposix.markdown import render_merge
from reposix.merge import Merge
from reposix.saves import (
    KnownVersion,
    NoBase,
    SavedText,
    choose_creation,
    is_guess,
    is_of_another,
    is_written_from,
    merge_save,
    only_copy_of,
    unseen_comments,
)
from reposix.terminal import count, printable
from reposix.tracker import (
    CreateComment,
    CreateIssue,
    DeleteComment,
    DeleteIssue,
    UpdateComment,
    UpdateIssue,
)

_MAX_TRIES = 50
_SILENT_TRACKER_SECONDS = 0.5


class Saver:
    """Finds a save's target and base, merges it with other people's changes, and sends it."""

    def __init__(self, feed: Feed, outbox: Outbox, evidence: Evidence) -> None:
        self.evidence = evidence
        self.unchanged: dict[Key, int] = {}  # Old versions that were saved to no effect.
        self._feed = feed
        self._replica = feed.replica
        self._outbox = outbox
        self._locks: WeakValueDictionary[Hashable, trio.Lock] = WeakValueDictionary()

    async def save(self, save: Save) -> Key | None:
        """What the text went to, or None if it is a draft. Raises `SaveFailed`."""
        async with self._attempt(save):
            text = self.evidence.text_of(save)
            if save.key and save.key.number == text.stamp.id == number_in(save.place[1]):
                return await self._update(save, save.key)
            async with self._lock(save.place):
                if key := await self._revised_creation(save, text):
                    return await self._update(save, key, is_revision=True)
                if key := await self._named_target(save, text):
                    return await self._update(save, key)
                if self.evidence.item_named(save, text):
                    return None
                return await self._create(replace(save, key=None), text)

    async def delete(
        self, save: Save, base: Item, comments: Collection[Comment], *, is_confirmed: bool
    ) -> None:
        """Delete what the user saw, unless it has changed since. Raises `SaveFailed`.

        `comments` are those that the mount showed for an issue when the user removed it. Only a
        delete that `is_confirmed` takes along the comments that the filter hides.
        """
        edit = DeleteIssue(base) if isinstance(base, Issue) else DeleteComment(base)
        epoch = self._feed.epoch
        async with self._attempt(save), self._lock(key_of(base)):
            if isinstance(base, Issue) and self._feed.info.comments:
                await self._check_comments(base.id, comments, is_confirmed)
            try:
                await self._outbox.send(edit, save, base.version, None)
            except Conflict as conflict:
                current = conflict.stale[0].current
                self._feed.take([current], epoch)
                if not isinstance(current, Gone):
                    cause = "someone changed it meanwhile; read it, then remove it again"
                    raise SaveFailed(errno.ESTALE, cause) from conflict

    async def _check_comments(
        self, issue_id: int, shown: Collection[Comment], is_confirmed: bool
    ) -> None:
        """A comment leaves its issue's version alone, so the tracker would see no conflict."""
        seen = [comment.body for comment in shown]
        if not (unseen := unseen_comments(await self._feed.tracker.comments(issue_id), seen)):
            return
        await self._feed.refresh(issue_id)
        if unseen_comments(self._replica.comments(issue_id), seen):
            cause = "it has a new or edited comment; read that, then remove the issue again"
            raise SaveFailed(errno.ESTALE, cause)
        if not is_confirmed:
            cause = (
                f"it has {count(len(unseen), 'comment')} that this mount's filter hides; mount "
                "without `comments=false`, or with --allow-bulk-delete, and remove the issue again"
            )
            raise SaveFailed(errno.EPERM, cause)

    def _lock(self, subject: Hashable) -> trio.Lock:
        return self._locks.setdefault(subject, trio.Lock())

    @asynccontextmanager
    async def _attempt(self, save: Save) -> AsyncIterator[None]:
        """Limit the time, and turn every error into `SaveFailed`."""
        try:
            with trio.fail_after(self._feed.save_seconds), self._feed.refusing_long_waits():
                yield
        except trio.TooSlowError:
            self._feed.mark_offline(NO_ANSWER)
            cause = f"{NO_ANSWER}; {self._next_step(save, 'when it does')}"
            raise SaveFailed(errno.EIO, cause, can_retry=True) from None
        except InvalidFile as error:
            raise SaveFailed(errno.EINVAL, str(error)) from error
        except TrackerError as error:
            if not isinstance(error, Refused | Denied):
                self._feed.mark_offline(str(error))
            raise failure(error) from error
        except sqlite3.Error as error:
            self._feed.note_replica_error(error)
            cause = f"the replica failed ({error}); {self._next_step(save, 'once that is mended')}"
            raise SaveFailed(errno.EIO, cause) from error
        except OSError as error:
            cause = f"cannot record the save: {error}"
            raise SaveFailed(error.errno or errno.EIO, cause) from error

    def _next_step(self, save: Save, when: str) -> str:
        was_sent = any(entry.save.data == save.data for entry in self._outbox.in_doubt)
        return IN_DOUBT if was_sent else f"try again {when}"

    async def _settle(self, key: Key | None) -> list[tuple[Save, Key]]:
        """No save may pass an earlier one whose fate is unknown."""
        # An editor that puts its backup back after a failure should not wait a second time.
        is_silent = self._feed.problem == NO_ANSWER
        with trio.fail_after(_SILENT_TRACKER_SECONDS if is_silent else float("inf")):
            return await self._outbox.settle(lambda earlier: earlier.key == key)

    async def _revised_creation(self, save: Save, text: SavedText) -> Key | None:
        """What the text revises, of all that its file's name has made."""
        group, name = save.group, save.place[1]
        # If the name was free when the file was opened, the writer cannot mean what it made since.
        if not (save.key or save.is_retry) and self._replica.aliases.target(group, name):
            return None
        for earlier, key in await self._settle(None):
            if (earlier.group, earlier.data) == (group, save.data):
                self._replica.aliases.add(group, name, save.alias_to(key))
        creations, named = self.evidence.creations(save), self.evidence.item_named(save, text)
        # An id may be a guess that someone else has made true since. A copy has their date too.
        if (item := named and self._replica.state(named)) and text.is_copy_of(item):
            return None
        creations = [made for made in creations if key_of(made.current) == named] or creations
        made = choose_creation(text, creations, from_editor=save.writer.is_editor)
        return key_of(made.current) if made else None

    async def _named_target(self, save: Save, text: SavedText) -> Key | None:
        """What the file's number names, or else its `id:` if the file's name made that."""
        stated, number = text.stamp.id, number_in(save.place[1])
        if stated and stated <= MAX_NUMBER and not self.evidence.item_named(save, text):
            await self._feed.refresh(key_in(save.group, stated).issue_id)
        named = self.evidence.item_named(save, text)
        if named and any(key_of(made.current) == named for made in self.evidence.creations(save)):
            return named
        if number is None or not self._replica.ever_had(key := key_in(save.group, number)):
            return save.key if named else None
        if save.key != key and self._replica.shows(key) and not text.is_copy_of(self._current(key)):
            cause = f"someone else made {key.noun} {number} meanwhile; use another file name"
            raise SaveFailed(errno.ESTALE, cause)
        return key

    async def _create(self, save: Save, text: SavedText) -> Key:
        content = text.content()
        edit = (
            CreateIssue(content, text.leaves_out_status)
            if save.group == ISSUE_GROUP
            else CreateComment.from_content(save.group, content)
        )
        try:
            return await self._outbox.send(edit, save, NO_VERSION, content)
        except Conflict as conflict:
            raise _deleted(Key(save.group)) from conflict

    async def _update(self, save: Save, key: Key, *, is_revision: bool = False) -> Key:
        """A revision is a text written afresh, which was matched with what its name made."""
        save = replace(save, key=key)
        may_be_bare = is_revision or number_in(save.place[1]) != key.number
        text = self.evidence.text_of(save, may_be_bare=may_be_bare)
        async with self._lock(key):
            await self._settle(key)
            row = self._replica.row(key)
            if row is None or row.version < (text.stamp.version or 0):
                await self._feed.refresh(key.issue_id)
            epoch, current = self._feed.epoch, self._current(key)
            known = self.evidence.versions(save, key, text)
            if not is_revision:
                self._check_target(save, key, known or [KnownVersion(current)])
            base = await self.evidence.base(save, current, text, known)
            ours = text.content(current if isinstance(base, NoBase) else base)
            self.unchanged.pop(key, None)
            copied, version = only_copy_of(text, known), NO_VERSION
            if copied and not isinstance(base, NoBase) and copied.item.version == base.version:
                version = base.version
            await self._merge_and_send(save, version, base, ours, current, epoch)
        is_old_version = base != current and any(version.item == base for version in known)
        if is_old_version and not isinstance(base, NoBase) and not diff(content_of(base), ours):
            self.unchanged[key] = base.version
        return key

    def _current(self, key: Key) -> Item:
        if (current := self._replica.state(key)) is None:
            raise _deleted(key)
        return current

    def _is_outside(self, key: Key) -> bool:
        return self._replica.has(key) and not self._replica.shows(key)

    def _check_target(self, save: Save, key: Key, known: list[KnownVersion]) -> None:
        """Refuse a text that was not written as an edit of this issue or comment."""
        text, target = self.evidence.text_of(save), f"{key.noun} {key.number}"
        if (named := self.evidence.item_named(save, text)) and named != key:
            cause = (
                f"the text has the id of {named.noun} {named.number}; save it as "
                f"{file_name(named.number)}, or remove its `id:` line and save it under a new name"
            )
            raise SaveFailed(errno.EINVAL, cause)
        if save.writer.is_editor and any(version.writer_read_it for version in known):
            return
        if self._is_outside(key) and not (save.append_id or is_written_from(text, known)):
            cause = (
                f"{target} exists outside this mount's filter, and this text was not made from its "
                "file; to make a new issue, save the text with no `id:` under a name such as "
                f"new.md, or to edit {target}, mount the project with a wider filter"
            )
            raise SaveFailed(errno.ESTALE, cause)
        if is_guess(text, known, datetime.now(UTC)) or is_of_another(text, known):
            cause = (
                f"{target} exists already, and this text has nothing in common with it; to make a "
                f"new {key.noun}, save the text with no `id:` under a name such as new.md, or to "
                f"replace {target}, read it and keep its frontmatter"
            )
            raise SaveFailed(errno.ESTALE, cause)

    async def _merge_and_send(
        self,
        save: Save,
        version: int,
        base: Item | NoBase,
        ours: Content,
        current: Item,
        epoch: int,
    ) -> None:
        """`version` is the one that the text is the only copy of, or `NO_VERSION`."""
        key, changed_by = key_of(current), None
        for _ in range(_MAX_TRIES):
            merged = await _merged(save, base, ours, content_of(current))
            if merged.conflicts or epoch != self._feed.epoch:
                raise _conflict(merged, current, base, changed_by)
            if not diff(content_of(current), merged.content):
                # A version that is still current may yet be read again, by another writer.
                copied = NO_VERSION if version == current.version else version
                self._outbox.remember(save, current, copied, ours)
                return
            try:
                await self._outbox.send(_edit(current, merged.content), save, version, ours)
                return
            except Conflict as conflict:
                newer, changed_by = conflict.stale[0].current, conflict.stale[0].changed_by
            if isinstance(newer, Gone):
                self._feed.take([newer], epoch)
                raise _deleted(key)
            if newer.created_at != current.created_at or newer.version < current.version:
                base = NoBase.UNKNOWN  # It only has the same number: the store was replaced.
            else:
                self._feed.take([newer], epoch)
            current = newer
        raise SaveFailed(errno.ESTALE, "others keep changing it; save it again")


async def _merged(save: Save, base: Item | NoBase, ours: Content, theirs: Content) -> Merge:
    before = None if isinstance(base, NoBase) else content_of(base)

    def merge() -> Merge:
        return merge_save(before, ours, theirs, appends=bool(save.append_id))

    if before is None or before.body == theirs.body:
        return merge()
    return await trio.to_thread.run_sync(merge, abandon_on_cancel=True)


def _edit(current: Item, content: Content) -> UpdateIssue | UpdateComment:
    if isinstance(current, Issue):
        return UpdateIssue(current, content)
    return UpdateComment.from_content(current, content)


def _deleted(key: Key) -> SaveFailed:
    cause = (
        f"{key.noun} {key.number} was deleted on the tracker; to make a new one, remove the "
        "`id:` line and save the text under a new name"
    )
    return SaveFailed(errno.ESTALE, cause)


def _conflict(merged: Merge, current: Item, base: Item | NoBase, who: str | None) -> SaveFailed:
    if isinstance(base, NoBase) or not merged.conflicts:
        what = (base if isinstance(base, NoBase) else NoBase.UNKNOWN).value
    else:
        fields = printable(", ".join(merged.conflicts), 200)
        what = f"{printable(who or 'another save', 100)} changed {fields} too"
    advice = "resolve the merge beside the text and copy it over the file"
    cause = f"conflict with version {current.version}: {what}; {advice}"
    return SaveFailed(errno.ESTALE, cause, render_merge(merged, current), key_of(current))
