"""Sending an edit at most once: journal it, apply it, and find out later if no answer came."""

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
from fusefs.save.local_files import Kept
from fusefs.save.processes import UNKNOWN_PROCESS, Process
from fusefs.save.records import private_folder, read_record, write_whole
from reposix.errors import Denied, Interrupted, Refused, StoreReplaced, TrackerError
from reposix.issue import Content, Gone, Key, key_of
from reposix.tracker import Edit, Outcome, Step, Submission

log = logging.getLogger(__name__)

NO_VERSION = -1
SILENT = "the tracker does not answer"
IN_DOUBT = "the edit may have arrived, and the mount will ask as soon as it can"
_RETRY_SECONDS = 0.5
_PAUSE_SECONDS = 4.0


class Save(msgspec.Struct, frozen=True):
    """A text as a program saved it."""

    place: Place
    group: int
    key: Key | None  # None if the name stood for nothing when the file was made.
    data: bytes
    writer: Process = UNKNOWN_PROCESS
    copy: str = ""  # Names the open file, if the program only added to its end.
    reads: tuple[tuple[int, int], ...] = ()  # The thread and mtime of each recent opening.
    is_retry: bool = False  # The same text was refused under this name before.

    @property
    def owner(self) -> str:
        """Whose earlier saves this one may follow."""
        return self.copy or self.writer.identity

    def alias_to(self, key: Key) -> Alias:
        text = digest(self.data.decode(errors="surrogateescape"))
        return Alias(key.number, self.writer.identity, self.writer.thread, text)


class Sending(msgspec.Struct):
    """An entry of the journal."""

    save: Save
    version: int  # The one that the text names.
    content: Content | None  # What the text says; None for a delete.
    submission: Submission
    steps: list[Step] = []


def _write_entry(path: Path, sending: Sending) -> None:
    """On disk, the save's key is a group and a number: issue 7 is `[0, 7]`."""
    key = sending.save.key
    stored = replace(sending, save=replace(sending.save, key=key and group_and_number(key)))
    write_whole(path, msgspec.json.encode(stored), durable=True)


def _read_entry(path: Path) -> Sending | None:
    """The inverse of `_write_entry`. Returns None if the file is damaged."""
    sending = read_record(path, Sending)
    if sending and sending.save.key:
        group, number = sending.save.key
        sending.save = replace(sending.save, key=key_in(group, number or 0))
    return sending


class SaveFailed(Exception):
    def __init__(self, code: int, cause: str, merge: bytes | None = None) -> None:
        super().__init__(cause)
        self.code = code
        self.merge = merge


def failure(error: TrackerError) -> SaveFailed:
    if isinstance(error, Interrupted):
        return SaveFailed(errno.EIO, f"{error}; {IN_DOUBT}")
    codes = {Denied: errno.EACCES, Refused: errno.EINVAL, StoreReplaced: errno.ESTALE}
    return SaveFailed(codes.get(type(error), errno.EIO), str(error))


class Outbox:
    def __init__(self, state: Path, feed: Feed, kept: Kept) -> None:
        self._journal = private_folder(state / "journal")
        self._feed = feed
        self._kept = kept
        self._settling = trio.Lock()
        self._has_doubts = trio.Event()
        self.doubts: list[Sending] = []
        for path in self._journal.glob("[!.]*.json"):
            if sending := _read_entry(path):
                cause = f"the mount stopped while it was sending this; {IN_DOUBT}"
                kept.refuse(sending.save.place, sending.save.data, cause)
                self.doubts.append(sending)

    def _path(self, sending: Sending) -> Path:
        return self._journal / f"{sending.submission.key}.json"

    async def send(self, edit: Edit, save: Save, version: int, content: Content | None) -> Outcome:
        submission = Submission(uuid.uuid4().hex, (edit,), self._feed.position)
        sending = Sending(save, version, content, submission)
        path, epoch = self._path(sending), self._feed.epoch

        def store() -> None:
            _write_entry(path, sending)

        def record(step: Step) -> None:
            sending.steps.append(step)
            store()

        await trio.to_thread.run_sync(store)
        try:
            outcome = await self._feed.tracker.apply(submission, record)
            self._take(sending, outcome, epoch)
        except BaseException as error:
            if isinstance(error, TrackerError) and not isinstance(error, Interrupted):
                path.unlink()
            else:
                self.doubts.append(sending)
                self._has_doubts.set()
            raise
        path.unlink()
        return outcome

    def _take(self, sending: Sending, outcome: Outcome, epoch: int) -> None:
        result, save, replica = outcome.results[0], sending.save, self._feed.replica
        if result is None or epoch != self._feed.epoch:
            return
        self._feed.take([result], epoch, outcome.receipt)
        key = key_of(result)
        if save.key is None:
            replica.add_alias(save.group, save.place[1], save.alias_to(key))
        if sending.content is not None:
            self.remember(save, key, sending.version, sending.content)

    def remember(self, save: Save, key: Key, version: int, content: Content) -> None:
        """The writer's next text starts from this one, also a bare one under a creation name."""
        replica, writer = self._feed.replica, save.writer
        replica.remember_save(key, version, save.owner, writer.thread, content)
        if version != NO_VERSION and number_in(save.place[1]) != key.number:
            replica.remember_save(key, NO_VERSION, writer.identity, writer.thread, content)

    async def settle(self, concerns: Callable[[Save], bool]) -> list[tuple[Save, Key]]:
        """Find out what became of these saves. Returns those that arrived."""
        arrived = []
        for sending in [sending for sending in self.doubts if concerns(sending.save)]:
            async with self._settling:
                if sending in self.doubts and (key := await self._settle(sending)):
                    arrived.append((sending.save, key))
        return arrived

    async def _settle(self, sending: Sending) -> Key | None:
        save, epoch = sending.save, self._feed.epoch
        try:
            outcome = await self._feed.tracker.recover(sending.submission, sending.steps)
        except StoreReplaced:
            outcome = Outcome((None,))
        self._take(sending, outcome, epoch)
        result = outcome.results[0]
        if result is None:
            what = "save it again" if sending.content else "remove the file again"
            self._kept.explain(save.place, save.data, f"it did not reach the tracker; {what}")
        elif outcome.dropped:
            self._kept.explain(save.place, save.data, partly_kept(outcome))
        else:
            what = "the delete" if isinstance(result, Gone) else f"version {result.version}"
            key = key_of(result)
            news = f"it did arrive, as {what} of {key.noun} {key.number}"
            self._kept.arrived(save.place, save.data, news)
        self._path(sending).unlink(missing_ok=True)
        self.doubts.remove(sending)
        return None if result is None else key_of(result)

    async def run(self) -> None:
        while True:
            if not self.doubts:
                self._has_doubts = trio.Event()
                await self._has_doubts.wait()
            await trio.sleep(_RETRY_SECONDS)
            for sending in list(self.doubts) if self._feed.problem is None else ():
                try:
                    await self.settle(sending.save.__eq__)
                except (TrackerError, OSError, sqlite3.Error) as error:
                    log.warning("cannot tell yet whether a save arrived: %s", error)
                    await trio.sleep(_PAUSE_SECONDS)


def partly_kept(outcome: Outcome) -> str:
    return "saved only in part: " + "; ".join(problem.message for problem in outcome.dropped)
