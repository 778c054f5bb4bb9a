"""The life of a refused save: it is kept, perhaps sent again, and in the end needed no more."""

import sqlite3
from contextlib import suppress

import trio
from msgspec.structs import replace

from fusefs.names import REJECTED, group_of, number_in
from fusefs.replica.feed import Feed
from fusefs.save.local_files import LocalFile, LocalFiles, Origin
from fusefs.save.outbox import Outbox, Save, SaveFailed
from fusefs.save.saving import Saver
from reposix.errors import TrackerError
from reposix.issue import SERVER_FIELDS, Content, Item, Key, content_of, diff, fields_of, key_of
from reposix.markdown import read_stamp
from reposix.saves import NoBase, has_edit

# What a save went to, or else its errno and its kept text. A draft has none of the three.
Result = tuple[Key | None, int, LocalFile | None]


class Refusals:
    """Submits saves, keeps the text of those that fail, and keeps that list short and true."""

    def __init__(self, feed: Feed, saver: Saver, outbox: Outbox, local_files: LocalFiles) -> None:
        # By a refused text's id: the version whose stamp is in the merge beside it.
        self.merged_with: dict[str, tuple[Key, int]] = {}
        self._feed = feed
        self._saver = saver
        self._outbox = outbox
        self._local_files = local_files
        self._retrying = trio.Lock()
        # By a refused text's id and mtime: its base and what it says, if it is a valid edit.
        self._edits: dict[tuple[str, int], tuple[Content, Content] | None] = {}

    async def submit(self, save: Save) -> Result:
        try:
            key = await self._saver.save(save)
        except SaveFailed as failed:
            # An editor puts the old text back after a failure. Sent later, that would be an undo.
            is_backup = save.data == self._current_data(save.key)
            can_retry = failed.can_retry or self._links_to_waiting(save, failed)
            origin = save.origin(can_retry=can_retry and not is_backup)
            kept = self._local_files.refuse(
                save.place, save.data, str(failed), failed.merge, origin
            )
            if failed.merge_key and (row := self._feed.replica.row(failed.merge_key)):
                self.merged_with[kept.id] = failed.merge_key, row.mtime
            return None, failed.code, kept
        if key:
            # The save has succeeded, whatever becomes of this.
            with suppress(OSError, sqlite3.Error):
                await self._retire_pointless(save, key)
        return key, 0, None

    def _links_to_waiting(self, save: Save, failed: SaveFailed) -> bool:
        """Whether a text is invalid only for naming a new file that has yet to be sent again."""
        waiting = (f.source for f in self._local_files.within(REJECTED) if f.can_retry and f.source)
        return any(f'has the file name "{name}"' in str(failed) for _, name in waiting)

    def _current_data(self, key: Key | None) -> bytes | None:
        with suppress(sqlite3.Error):
            return self._feed.replica.data(key) if key else None
        return None

    async def retry(self) -> None:
        """Send again, oldest first, the saves that failed for want of a connection or a token."""
        async with self._retrying:
            # One of them may have arrived after all, and must then not be applied twice.
            with trio.move_on_after(self._feed.save_seconds), suppress(TrackerError):
                await self._outbox.settle(lambda save: True)
            if self._outbox.in_doubt:
                return
            waiting = [file for file in self._local_files.within(REJECTED) if file.can_retry]
            for file in sorted(waiting, key=lambda file: (file.origin or Origin()).saved_at):
                if file.can_retry and self._local_files.has(file) and (save := self._save_of(file)):
                    key, failure, _ = await self.submit(save)
                    if not (key or failure):
                        cause = "it has an existing id; remove the `id:` line, and copy it back"
                        self._local_files.refuse(save.place, save.data, cause)
                    elif file.can_retry:
                        return  # The later ones must not pass it.

    def _save_of(self, file: LocalFile) -> Save | None:
        group = group_of(file.source[0]) if file.source else None
        if file.source is None or group is None:
            return None
        return Save.delayed(file.source, group, self._local_files.read(file), file.origin)

    async def _retire_pointless(self, later: Save, key: Key) -> None:
        """Take out of the status the refusals that `later`, which went to `key`, has settled."""
        files = self._local_files
        for file in files.within(REJECTED):
            if not (file.cause and file.source and file.source[0] == later.place[0]):
                continue
            is_same_file = file.source == later.place or number_in(file.source[1]) == key.number
            # A text that was refused for its name is settled when it is saved under a new one.
            if not (is_same_file or later.key is None) or not files.has(file):
                continue
            if (earlier := self._save_of(file)) and (
                earlier.data == later.data
                or (is_same_file and await self._is_overtaken(file, earlier, later, key))
            ):
                files.retire(file)

    async def _is_overtaken(self, file: LocalFile, earlier: Save, later: Save, key: Key) -> bool:
        """Whether a refused text asks for nothing more, now that `later` is on the tracker."""
        current = self._feed.replica.state(key)
        if current is None or later.saved_at < earlier.saved_at:
            return False
        # A text that was cut short has no origin: its writer never finished saving it.
        is_completed = later.data.startswith(earlier.data) and not (file.origin and earlier.data)
        if is_completed or later.data == self._local_files.merge_text(file):
            return True
        # An editor that has not reloaded still holds its earlier text, as the user now wants it.
        # Its backup, which it puts back after a failed save, changes nothing and does not count.
        if later.writer.is_editor and later.writer.identity == earlier.writer.identity:
            stated = read_stamp(later.data).version
            if stated == read_stamp(earlier.data).version and await self._edit_of(later, current):
                return True
        is_invalid = file.origin and not (file.can_retry or self._local_files.merge_text(file))
        if is_invalid and await self._is_mended(earlier, later, current):
            return True
        if (file.id, file.mtime) not in self._edits:
            self._edits[file.id, file.mtime] = await self._edit_of(earlier, current)
        edit = self._edits[file.id, file.mtime]
        return edit is not None and has_edit(content_of(current), *edit)

    async def _is_mended(self, earlier: Save, later: Save, current: Item) -> bool:
        """Whether `later` has all the lines of an invalid text, but for one field that it sets."""
        lost = set(earlier.data.splitlines()) - set(later.data.splitlines())
        fields = {line.partition(b":")[0].decode(errors="replace").lower() for line in lost}
        fields -= set(SERVER_FIELDS)
        edit = await self._edit_of(later, current)
        if edit is None or len(fields) != 1:
            return False
        changed = fields_of(edit[1]) if later.key is None else diff(*edit)
        return fields <= changed.keys() - {"title"}

    async def _edit_of(self, save: Save, current: Item) -> tuple[Content, Content] | None:
        """What a text was written from and what it says, if it is valid and the two differ."""
        evidence = self._saver.evidence
        text = evidence.text_of(save)
        known = evidence.versions(save, key_of(current), text)
        known = [replace(version, writers_last_save=None) for version in known]
        base = await evidence.base(save, current, text, known) if text.has_stamp else NoBase.UNKNOWN
        before = Content("", status="") if isinstance(base, NoBase) else content_of(base)
        ours = text.content_or_none(current if isinstance(base, NoBase) else base)
        return (before, ours) if ours and diff(before, ours) else None
