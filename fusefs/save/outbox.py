"""Sending an edit at most once.

Each edit is written to the journal before it is sent. If no answer comes, the edit is in doubt: its
entry stays, and the mount asks the tracker what became of it, even after a crash.
"""

import errno
import getpass
import logging
import os
import sqlite3
import time
import uuid
from collections import deque
from collections.abc import Callable
from pathlib import Path

import msgspec
import trio
from msgspec.structs import astuple, replace

from fusefs.names import Place, digest, group_and_number, key_in
from fusefs.replica.aliases import Alias
from fusefs.replica.feed import Feed, describe_error
from fusefs.save.local_files import LocalFiles, Origin
from fusefs.save.processes import UNKNOWN_PROCESS, Process
from fusefs.save.records import private_folder, read_record, write_whole
from reposix.errors import Denied, Interrupted, Refused, StoreReplaced, TokenRefused, TrackerError
from reposix.issue import Content, Gone, Issue, Item, Key, key_of
from reposix.saves import SavedText
from reposix.terminal import printable
from reposix.tracker import Edit, Outcome, Step, Submission

log = logging.getLogger(__name__)

NO_VERSION = -1
AFRESH = "afresh"  # The owner, in the replica, of an item's last text that was no copy of its file.
NO_ANSWER = "the tracker does not answer"
IN_DOUBT = "the edit may have arrived, and the mount will ask as soon as it can"
_RETRY_SECONDS = 0.5
_PAUSE_SECONDS = 4.0
_MAX_SAVED_OUTSIDE = 10


class Save(msgspec.Struct, frozen=True):
    """A finished text, with what is known about who saved it and where. The journal stores it."""

    place: Place  # Where the text was saved.
    group: int  # The group of the item that the text edits or creates.
    key: Key | None  # The item that the name led to when the file was opened, if any.
    data: bytes  # The text.
    writer: Process = UNKNOWN_PROCESS  # The process that saved it.
    # A random name for the open file, if the program only appended to it. Otherwise empty.
    append_id: str = msgspec.field(default="", name="copy")
    is_retry: bool = False  # The same text was refused under this name before.
    saved_at: int = msgspec.field(default_factory=time.time_ns)  # When the program saved it.
    is_delayed: bool = False  # It was refused then, and is being taken up again now.

    @classmethod
    def delayed(cls, place: Place, group: int, data: bytes, origin: Origin | None) -> "Save":
        """The save that a refused text came from, as far as that is known."""
        key, writer, append_id, saved_at, _ = astuple(origin or Origin())
        return cls(place, group, key, data, writer, append_id, True, saved_at, True)

    def origin(self, *, can_retry: bool) -> Origin:
        return Origin(self.key, self.writer, self.append_id, self.saved_at, can_retry)

    @property
    def owner(self) -> str:
        """Who wrote the text. A save may start from an earlier save with the same owner."""
        return self.append_id or self.writer.identity

    @property
    def text_digest(self) -> str:
        return digest(self.data.decode(errors="surrogateescape"))

    def alias_to(self, key: Key) -> Alias:
        """The record that this save created the item `key`."""
        return Alias(key.number, self.writer.identity, self.writer.thread, self.text_digest)


class JournalEntry(msgspec.Struct):
    """An edit that is being sent or is in doubt, as stored in `journal/`."""

    save: Save  # The save that led to the edit.
    version: int  # The version that the text is the only copy of, or `NO_VERSION`.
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
    conflict markers, and `merge_key` its item. `can_retry` says that the only cause is a tracker
    out of reach, or a refused token.
    """

    def __init__(
        self,
        code: int,
        cause: str,
        merge: bytes | None = None,
        merge_key: Key | None = None,
        *,
        can_retry: bool = False,
    ) -> None:
        super().__init__(cause)
        self.code = code
        self.merge = merge
        self.merge_key = merge_key
        self.can_retry = can_retry


def failure(error: TrackerError) -> SaveFailed:
    """Translate a tracker's error for the program that saved."""
    if isinstance(error, Interrupted):
        return SaveFailed(errno.EIO, f"{error}; {IN_DOUBT}", can_retry=True)
    codes = {Denied: errno.EACCES, Refused: errno.EINVAL, StoreReplaced: errno.ESTALE}
    code = next((code for kind, code in codes.items() if isinstance(error, kind)), errno.EIO)
    can_retry = code == errno.EIO or isinstance(error, TokenRefused)
    return SaveFailed(code, describe_error(error), can_retry=can_retry)


def _author() -> str | None:
    """The name that saves are recorded under."""
    try:
        return printable(os.environ.get("REPOSIX_AGENT", "").strip() or getpass.getuser(), 90)
    except (KeyError, OSError):  # A container may run as a user that has no name.
        return None


class Outbox:
    """Sends edits to the tracker through the journal, and settles those that are in doubt."""

    def __init__(self, state: Path, feed: Feed, local_files: LocalFiles) -> None:
        self._journal = private_folder(state / "journal")
        self._feed = feed
        self._local_files = local_files
        self._author = _author()
        self._settling = trio.Lock()
        self._new_in_doubt = trio.Event()
        self.in_doubt: list[JournalEntry] = []
        # The latest saves that left an issue outside the filter, with the issue of each.
        self.saved_outside: deque[tuple[Place, Key]] = deque(maxlen=_MAX_SAVED_OUTSIDE)
        for path in self._journal.glob("[!.]*.json"):
            if entry := _read_entry(path):
                cause = f"the mount stopped while it was sending this; {IN_DOUBT}"
                origin = entry.save.origin(can_retry=entry.content is not None)
                local_files.refuse(entry.save.place, entry.save.data, cause, origin=origin)
                self.in_doubt.append(entry)

    def _path(self, entry: JournalEntry) -> Path:
        return self._journal / f"{entry.submission.key}.json"

    async def send(self, edit: Edit, save: Save, version: int, content: Content | None) -> Key:
        """Journal an edit, send it, and store the result in the replica. Returns its item."""
        submission = Submission(uuid.uuid4().hex, (edit,), self._feed.position, self._author)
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
        if outcome.dropped:
            raise SaveFailed(errno.EINVAL, _partial_save_cause(outcome))
        assert outcome.results[0] is not None
        return key_of(outcome.results[0])

    def _take(self, entry: JournalEntry, outcome: Outcome, epoch: int) -> None:
        result, save, replica = outcome.results[0], entry.save, self._feed.replica
        if result is None or epoch != self._feed.epoch:
            return
        self._feed.take([result], epoch, outcome.receipt)
        key = key_of(result)
        if isinstance(result, Issue) and result.is_outside:
            self.saved_outside.append((save.place, key))
        if save.key is None:
            replica.aliases.add(save.group, save.place[1], save.alias_to(key))
        if entry.content is not None and not isinstance(result, Gone):
            self.remember(save, result, entry.version, entry.content)

    def remember(self, save: Save, item: Item, version: int, content: Content) -> None:
        """Record what a writer saved from `version`, because its next text may start from that."""
        replica, key, text = self._feed.replica, key_of(item), SavedText(save.data, "")
        if save.key is None or not text.is_copy_of(item):
            replica.remember_save(key, NO_VERSION, AFRESH, save.saved_at, content)
        elif version != NO_VERSION:
            replica.remember_save(key, version, save.owner, save.saved_at, content)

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
            what = "run `reposix retry`" if entry.content else "remove the file again"
            self._local_files.set_cause(
                save.place, save.data, f"it did not reach the tracker; {what}"
            )
        elif outcome.dropped:
            self._local_files.refuse(save.place, save.data, _partial_save_cause(outcome))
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


def _partial_save_cause(outcome: Outcome) -> str:
    return "saved only in part: " + "; ".join(problem.message for problem in outcome.dropped)
