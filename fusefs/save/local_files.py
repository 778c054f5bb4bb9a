"""Files that exist only on this machine: drafts, scratch files and refused saves.

Each is stored in the state's `kept/` folder as a plain `ID.txt`, so that its text can be read
without reposix. `ID.json` beside it says where the mount shows it.
"""

import itertools
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import msgspec

from fusefs.names import REJECTED, FolderPath, Place, relative_path, shortened
from fusefs.save.processes import UNKNOWN_PROCESS, Process
from fusefs.save.records import private_folder, read_record, write_whole
from reposix.issue import Key

# Holds what was written to a file that is still open. The mount has no such folder.
UNFINISHED: FolderPath = (".unfinished",)
NOT_CLOSED = "the mount stopped before the file was closed; check the text and save it again"


class Origin(msgspec.Struct, frozen=True):
    """What is needed to take a refused save up again. See `Save` for the first four fields."""

    key: Key | None = None
    writer: Process = UNKNOWN_PROCESS
    append_id: str = ""
    saved_at: int = 0
    can_retry: bool = False  # It failed only for want of a connection or a valid token.


class LocalFile(msgspec.Struct, eq=False):
    """The record of one file that the mount shows and the tracker does not have."""

    id: str  # Random. It names the text and this record on disk.
    folder: FolderPath  # Where the mount shows the file.
    name: str  # Its name in that folder.
    mode: int = 0o644  # Its permission bits.
    mtime: int = 0  # When it last changed, in nanoseconds.
    is_link: bool = False  # It is a symbolic link, and its text is the link's target.
    # It holds nothing that the tracker lacks, so losing it would lose no work.
    is_redundant: bool = msgspec.field(default=False, name="is_spare")
    source: Place | None = None  # Where a refused or unfinished text was written.
    cause: str | None = None  # Why the text was refused, or how it arrived after all.
    merge_of: str | None = None  # For a merge with conflict markers, the id of the refused save.
    origin: Origin | None = None  # For a refused text, the save that it came from.

    @property
    def can_retry(self) -> bool:
        return bool(self.cause and not self.is_redundant and self.origin and self.origin.can_retry)

    @property
    def place(self) -> Place:
        return self.folder, self.name


def _merge_place(refused: LocalFile) -> Place:
    return REJECTED, refused.name.removesuffix(".md") + ".merge.md"


class LocalFiles:
    """All of a mount's local files, found by their place. Every change is written to disk."""

    def __init__(self, state: Path) -> None:
        self._root = private_folder(state / "kept")
        self._folders: dict[FolderPath, dict[str, LocalFile]] = {}
        for text in sorted(self._root.glob("[!.]*.txt")):
            file = read_record(text.with_suffix(".json"), LocalFile)
            if file is None or self.at(file.place):
                cause = "the record of where this text belongs was lost"
                file = LocalFile(text.stem, REJECTED, f"found.{text.stem}.md", cause=cause)
            self._folders.setdefault(file.folder, {})[file.name] = file

    def __iter__(self) -> Iterator[LocalFile]:
        return iter([file for files in self._folders.values() for file in files.values()])

    def at(self, place: Place) -> LocalFile | None:
        files = self._folders.get(place[0])
        return files.get(place[1]) if files else None

    def within(self, folder: FolderPath) -> list[LocalFile]:
        return list(self._folders.get(folder, {}).values())

    def path_of(self, file: LocalFile) -> Path:
        return self._root / f"{file.id}.txt"

    def read(self, file: LocalFile) -> bytes:
        return self.path_of(file).read_bytes()

    def add(
        self, place: Place, data: bytes, *, durable: bool = False, **fields: object
    ) -> LocalFile:
        """Make a local file, in place of any that is there. `fields` are those of `LocalFile`."""
        file = LocalFile(uuid.uuid4().hex, *place, mtime=time.time_ns())
        file = msgspec.structs.replace(file, **fields)
        self.store(file, data, durable=durable)
        self._enter(file)
        return file

    def store(self, file: LocalFile, data: bytes | None = None, *, durable: bool = False) -> None:
        """Write a file's record, and also its text if `data` is given."""
        record = self.path_of(file).with_suffix(".json")
        write_whole(record, msgspec.json.encode(file), durable=durable)
        if data is not None:
            write_whole(self.path_of(file), data, durable=durable)

    def move(self, file: LocalFile, place: Place) -> None:
        if (old := self.at(place)) and old.cause:  # An editor is saving a refused text.
            file.source, file.cause, file.origin = old.source, old.cause, old.origin
        elif place[0] != REJECTED:
            file.source = file.cause = file.merge_of = file.origin = None
        del self._folders[file.folder][file.name]
        file.folder, file.name = place
        self._enter(file)
        self.store(file)

    def _enter(self, file: LocalFile) -> None:
        if old := self.at(file.place):
            self.remove(old)
        self._folders.setdefault(file.folder, {})[file.name] = file

    def has(self, file: LocalFile) -> bool:
        return self.at(file.place) is file

    def remove(self, file: LocalFile | None) -> None:
        if file and self.has(file):
            self.path_of(file).unlink(missing_ok=True)
            self.path_of(file).with_suffix(".json").unlink(missing_ok=True)
            del self._folders[file.folder][file.name]

    def refuse(
        self,
        source: Place,
        data: bytes,
        cause: str,
        merge: bytes | None = None,
        origin: Origin | None = None,
    ) -> LocalFile:
        """Keep a text that did not reach the tracker, in `.reposix/rejected/`.

        The same text from the same place is kept only once. `merge` is a text with conflict
        markers, which is put beside it.
        """
        file = next(self._refusals(source, data), None)
        if file is None:
            place = REJECTED, self._free_name(source)
            file = self.add(place, data, durable=True, source=source, cause=cause, origin=origin)
        else:
            file.cause, file.is_redundant, file.origin = cause, False, origin
            self.store(file)
        place = _merge_place(file)
        old = self.at(place)
        if merge is not None and (old is None or old.is_redundant):
            self.add(place, merge, is_redundant=True, merge_of=file.id)
        return file

    def merge_text(self, refused: LocalFile) -> bytes | None:
        """The merge beside a refused text, as the user may have resolved it."""
        merge = self.at(_merge_place(refused))
        return self.read(merge) if merge else None

    def retire(self, refused: LocalFile) -> None:
        """Take a refused text out of the status. It stays in its folder, unless it is empty."""
        if self.has(refused) and self.path_of(refused).stat().st_size:
            refused.cause, refused.is_redundant = None, True
            self.store(refused)
        else:
            self.remove(refused)

    def has_refused(self, source: Place, data: bytes) -> bool:
        return any(self._refusals(source, data))

    def withdraw(self, file: LocalFile | None) -> None:
        """Remove a refused text, and its merge, because the writer has saved a longer one."""
        for other in self.within(REJECTED) if file else ():
            if file and other.merge_of == file.id and other.is_redundant:
                self.remove(other)
        self.remove(file)

    def set_cause(self, source: Place, data: bytes, cause: str) -> None:
        """Change the explanation that the status gives for a refused text."""
        for file in self._refusals(source, data):
            file.cause = cause
            self.store(file)

    def mark_arrived(self, source: Place, data: bytes, cause: str) -> None:
        """Record that the tracker now has this text, so that it no longer counts as refused."""
        for file in self._refusals(source, data):
            file.cause, file.is_redundant = cause, True
            self.store(file)

    def refuse_unfinished(self) -> None:
        """Turn the texts that were still open when the last mount died into refused saves."""
        for file in self.within(UNFINISHED):
            self.refuse(file.source or file.place, self.read(file), NOT_CLOSED)
            self.remove(file)

    def _refusals(self, source: Place, data: bytes) -> Iterator[LocalFile]:
        files = self.within(REJECTED)
        return (file for file in files if file.source == source and self.read(file) == data)

    def _free_name(self, source: Place) -> str:
        folder, name = source
        stem = shortened(name.removesuffix(".md"))
        if folder[:1] == ("comments",):
            stem = relative_path((folder, stem)).replace("/", "-")
        names = (f"{stem}.{n}" for n in itertools.count(1))
        taken = self._folders.get(REJECTED, {})
        return next(f"{n}.md" for n in names if not {f"{n}.md", f"{n}.merge.md"} & taken.keys())
