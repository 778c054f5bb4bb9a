"""Sending an edit at most once.

Each edit is written to the journal before it is sent. If no answer comes, the edit is in doubt: its
entry stays, and the mount asks the tracker what became of it, even after a crash.
"""

import errno
import logging
import sqlite3
import uuid
from collections.abc import Callable
from pathlib import Path

import msgspec
import trio
from msgspec.structs import replace

from fusefs.names import Place, digest, group_and_number, key_in, number_in
from fusefs.replica.database import Alias
from fusefs.replica.feed import Feed
from fusefs.save.local_files import LocalFiles
from fusefs.save.processes import UNKNOWN_PROCESS, Process
from fusefs.save.records import private_folder, read_record, write_whole
from reposix.errors import Denied, Interrupted, Refused, StoreReplaced, TrackerError
from reposix.issue import Content, Gone, Key, key_of
from reposix.tracker import Edit, Outcome, Step, Submission

log = logging.getLogger(__name__)

NO_VERSION = -1
NO_ANSWER = "the tracker does not answer"
IN_DOUBT = "the edit may have arrived, and the mount will ask as soon as it can"
_RETRY_SECONDS = 0.5
_PAUSE_SECONDS = 4.0


class Save(msgspec.Struct, frozen=True):
    """A finished text, with what is known about who saved it and where. The journal stores it."""

    place: Place  # Where the text was saved.
    group: int  # The group of the item that the text edits or creates.
    key: Key | None  # The item that the name led to when the file was opened, if any.
    data: bytes  # The text.
    writer: Process = UNKNOWN_PROCESS  # The process that saved it.
    # A random name for the open file, if the program only appended to it. Otherwise empty.
    append_id: str = msgspec.field(default="", name="copy")
    # For each recent read of the item: the thread that read, and the mtime of the version it got.
    reads: tuple[tuple[int, int], ...] = ()
    is_retry: bool = False  # The same text was refused under this name before.

    @property
    def owner(self) -> str:
        """Who wrote the text. A save may start from an earlier save with the same owner."""
        return self.append_id or self.writer.identity

    def alias_to(self, key: Key) -> Alias:
        """The record that this save created the item `key`."""
        text = digest(self.data.decode(errors="surrogateescape"))
        return Alias(key.number, self.writer.identity, self.writer.thread, text)


class JournalEntry(msgspec.Struct):
    """An edit that is being sent or is in doubt, as stored in `journal/`."""

    save: Save  # The save that led to the edit.
    version: int  # The text's `version:`, or `NO_VERSION` if it has none.
    content: Content | None  # What the text says, before any merge. None for a delete.
    submission: Submission  # What is sent to the tracker.
    steps: list[Step] = []  # The progress that the tracker's client recorded, for `recover`.


def _write_entry(path: Path, entry: JournalEntry) -> None:
    """On disk, the save's key is a group and a number: issue 7 is `[0, 7]`."""
    key = entry.save.key
    stored = replace(entry, save=replace(entry.save, key=key and group_and_number(key)))
    write_whole(path, msgspec.json.encode(stored), durable=True)


def _read_entry(path: Path) -> JournalEntry | None:
    """The inverse of `_write_entry`. Returns None if the file is damaged."""
    entry = read_record(path, JournalEntry)
    if entry and entry.save.key:
        group, number = entry.save.key
        entry.save = replace(entry.save, key=key_in(group, number or 0))
    return entry


class SaveFailed(Exception):
    """A save did not reach the tracker, or not all of it did. The message says why.

    `code` is the errno for the program that saved. After a conflict, `merge` is the text with
    conflict markers.
    """

    def __init__(self, code: int, cause: str, merge: bytes | None = None) -> None:
        super().__init__(cause)
        self.code = code
        self.merge = merge


def failure(error: TrackerError) -> SaveFailed:
    """Translate a tracker's error for the program that saved."""
    if isinstance(error, Interrupted):
        return SaveFailed(errno.EIO, f"{error}; {IN_DOUBT}")
    codes = {Denied: errno.EACCES, Refused: errno.EINVAL, StoreReplaced: errno.ESTALE}
    return SaveFailed(codes.get(type(error), errno.EIO), str(error))


class Outbox:
    """Sends edits to the tracker through the journal, and settles those that are in doubt."""

    def __init__(self, state: Path, feed: Feed, local_files: LocalFiles) -> None:
        self._journal = private_folder(state / "journal")
        self._feed = feed
        self._local_files = local_files
        self._settling = trio.Lock()
        self._new_in_doubt = trio.Event()
        self.in_doubt: list[JournalEntry] = []
        for path in self._journal.glob("[!.]*.json"):
            if entry := _read_entry(path):
                cause = f"the mount stopped while it was sending this; {IN_DOUBT}"
                local_files.refuse(entry.save.place, entry.save.data, cause)
                self.in_doubt.append(entry)

    def _path(self, entry: JournalEntry) -> Path:
        return self._journal / f"{entry.submission.key}.json"

    async def send(self, edit: Edit, save: Save, version: int, content: Content | None) -> Outcome:
        """Journal an edit, send it, and store the result in the replica."""
        submission = Submission(uuid.uuid4().hex, (edit,), self._feed.position)
        entry = JournalEntry(save, version, content, submission)
        path, epoch = self._path(entry), self._feed.epoch

        def store() -> None:
            _write_entry(path, entry)

        def record(step: Step) -> None:
            entry.steps.append(step)
            store()

        await trio.to_thread.run_sync(store)
        try:
            outcome = await self._feed.tracker.apply(submission, record)
            self._take(entry, outcome, epoch)
        except BaseException as error:
            if isinstance(error, TrackerError) and not isinstance(error, Interrupted):
                path.unlink()
            else:
                self.in_doubt.append(entry)
                self._new_in_doubt.set()
            raise
        path.unlink()
        return outcome

    def _take(self, entry: JournalEntry, outcome: Outcome, epoch: int) -> None:
        result, save, replica = outcome.results[0], entry.save, self._feed.replica
        if result is None or epoch != self._feed.epoch:
            return
        self._feed.take([result], epoch, outcome.receipt)
        key = key_of(result)
        if save.key is None:
            replica.add_alias(save.group, save.place[1], save.alias_to(key))
        if entry.content is not None:
            self.remember(save, key, entry.version, entry.content)

    def remember(self, save: Save, key: Key, version: int, content: Content) -> None:
        """Record what a writer saved, because its next text may start from this one.

        Under a creation name the next text may have no `version:` line, so the save is recorded for
        that case too.
        """
        replica, writer = self._feed.replica, save.writer
        replica.remember_save(key, version, save.owner, writer.thread, content)
        if version != NO_VERSION and number_in(save.place[1]) != key.number:
            replica.remember_save(key, NO_VERSION, writer.identity, writer.thread, content)

    async def settle(self, concerns: Callable[[Save], bool]) -> list[tuple[Save, Key]]:
        """Ask about the saves in doubt that `concerns` picks, and list those that arrived."""
        arrived = []
        for entry in [entry for entry in self.in_doubt if concerns(entry.save)]:
            async with self._settling:
                if entry in self.in_doubt and (key := await self._settle(entry)):
                    arrived.append((entry.save, key))
        return arrived

    async def _settle(self, entry: JournalEntry) -> Key | None:
        save, epoch = entry.save, self._feed.epoch
        try:
            outcome = await self._feed.tracker.recover(entry.submission, entry.steps)
        except StoreReplaced:
            outcome = Outcome((None,))
        self._take(entry, outcome, epoch)
        result = outcome.results[0]
        if result is None:
            what = "save it again" if entry.content else "remove the file again"
            self._local_files.set_cause(
                save.place, save.data, f"it did not reach the tracker; {what}"
            )
        elif outcome.dropped:
            self._local_files.set_cause(save.place, save.data, partial_save_cause(outcome))
        else:
            what = "the delete" if isinstance(result, Gone) else f"version {result.version}"
            key = key_of(result)
            cause = f"it did arrive, as {what} of {key.noun} {key.number}"
            self._local_files.mark_arrived(save.place, save.data, cause)
        self._path(entry).unlink(missing_ok=True)
        self.in_doubt.remove(entry)
        return None if result is None else key_of(result)

    async def run(self) -> None:
        """Keep trying to settle the saves in doubt whenever the tracker is online."""
        while True:
            if not self.in_doubt:
                self._new_in_doubt = trio.Event()
                await self._new_in_doubt.wait()
            await trio.sleep(_RETRY_SECONDS)
            for entry in list(self.in_doubt) if self._feed.problem is None else ():
                try:
                    await self.settle(entry.save.__eq__)
                except (TrackerError, OSError, sqlite3.Error) as error:
                    log.warning("cannot tell yet whether a save arrived: %s", error)
                    await trio.sleep(_PAUSE_SECONDS)


def partial_save_cause(outcome: Outcome) -> str:
    return "saved only in part: " + "; ".join(problem.message for problem in outcome.dropped)
