"""Files that exist only here: drafts, scratch files and refused saves.

Each is a plain file of its text beside a record of where the mount shows it, so that the text can
be had without reposix.
"""

import itertools
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import msgspec

from fusefs.names import REJECTED, FolderPath, Place, shortened, spelled
from fusefs.save.records import private_folder, read_record, write_whole

# Holds what was written to a file that is still open. The mount has no such folder.
UNFINISHED: FolderPath = (".unfinished",)
UNCLOSED = "the mount stopped before the file was closed; check the text and save it again"


class KeptFile(msgspec.Struct, eq=False):
    id: str
    folder: FolderPath
    name: str
    mode: int = 0o644
    mtime: int = 0
    is_link: bool = False
    is_spare: bool = False  # It holds nothing that the tracker lacks.
    source: Place | None = None  # Where a refused text was saved.
    cause: str | None = None
    merge_of: str | None = None  # The id of the refused save whose marked-up merge this is.

    @property
    def place(self) -> Place:
        return self.folder, self.name


class Kept:
    def __init__(self, state: Path) -> None:
        self._root = private_folder(state / "kept")
        self._folders: dict[FolderPath, dict[str, KeptFile]] = {}
        for text in sorted(self._root.glob("[!.]*.txt")):
            file = read_record(text.with_suffix(".json"), KeptFile)
            if file is None or self.at(file.place):
                cause = "the record of where this text belongs was lost"
                file = KeptFile(text.stem, REJECTED, f"found.{text.stem}.md", cause=cause)
            self._folders.setdefault(file.folder, {})[file.name] = file

    def __iter__(self) -> Iterator[KeptFile]:
        return iter([file for files in self._folders.values() for file in files.values()])

    def at(self, place: Place) -> KeptFile | None:
        files = self._folders.get(place[0])
        return files.get(place[1]) if files else None

    def within(self, folder: FolderPath) -> list[KeptFile]:
        return list(self._folders.get(folder, {}).values())

    def path_of(self, file: KeptFile) -> Path:
        return self._root / f"{file.id}.txt"

    def read(self, file: KeptFile) -> bytes:
        return self.path_of(file).read_bytes()

    def add(self, place: Place, data: bytes, *, durable: bool = False, **more: object) -> KeptFile:
        file = KeptFile(uuid.uuid4().hex, *place, mtime=time.time_ns())
        file = msgspec.structs.replace(file, **more)
        self.store(file, data, durable=durable)
        self._enter(file)
        return file

    def store(self, file: KeptFile, data: bytes | None = None, *, durable: bool = False) -> None:
        record = self.path_of(file).with_suffix(".json")
        write_whole(record, msgspec.json.encode(file), durable=durable)
        if data is not None:
            write_whole(self.path_of(file), data, durable=durable)

    def move(self, file: KeptFile, place: Place) -> None:
        if (old := self.at(place)) and old.cause:  # An editor is saving a refused text.
            file.source, file.cause = old.source, old.cause
        elif place[0] != REJECTED:
            file.source = file.cause = file.merge_of = None
        del self._folders[file.folder][file.name]
        file.folder, file.name = place
        self._enter(file)
        self.store(file)

    def _enter(self, file: KeptFile) -> None:
        if old := self.at(file.place):
            self.remove(old)
        self._folders.setdefault(file.folder, {})[file.name] = file

    def has(self, file: KeptFile) -> bool:
        return self.at(file.place) is file

    def remove(self, file: KeptFile | None) -> None:
        if file and self.has(file):
            self.path_of(file).unlink(missing_ok=True)
            self.path_of(file).with_suffix(".json").unlink(missing_ok=True)
            del self._folders[file.folder][file.name]

    def refuse(
        self, source: Place, data: bytes, cause: str, merge: bytes | None = None
    ) -> KeptFile:
        """Keep a text that did not reach the tracker. The same text is kept once."""
        file = next(self._refusals(source, data), None)
        if file is None:
            place = REJECTED, self._free_name(source)
            file = self.add(place, data, durable=True, source=source, cause=cause)
        else:
            file.cause, file.is_spare = cause, False
            self.store(file)
        place = REJECTED, file.name.removesuffix(".md") + ".merge.md"
        old = self.at(place)
        if merge is not None and (old is None or old.is_spare):
            self.add(place, merge, is_spare=True, merge_of=file.id)
        return file

    def has_refused(self, source: Place, data: bytes) -> bool:
        return any(self._refusals(source, data))

    def withdraw(self, file: KeptFile | None) -> None:
        """Remove a refusal that a later save by the same writer has overtaken."""
        for other in self.within(REJECTED) if file else ():
            if file and other.merge_of == file.id and other.is_spare:
                self.remove(other)
        self.remove(file)

    def explain(self, source: Place, data: bytes, cause: str) -> None:
        for file in self._refusals(source, data):
            file.cause = cause
            self.store(file)

    def arrived(self, source: Place, data: bytes, news: str) -> None:
        """The tracker now has this text, so refusals of it stop counting."""
        for file in self.within(REJECTED):
            if file.source == source and not self.path_of(file).stat().st_size:
                self.remove(file)
        for file in self._refusals(source, data):
            file.cause, file.is_spare = news, True
            self.store(file)

    def refuse_unfinished(self) -> None:
        for file in self.within(UNFINISHED):
            self.refuse(file.source or file.place, self.read(file), UNCLOSED)
            self.remove(file)

    def _refusals(self, source: Place, data: bytes) -> Iterator[KeptFile]:
        files = self.within(REJECTED)
        return (file for file in files if file.source == source and self.read(file) == data)

    def _free_name(self, source: Place) -> str:
        folder, name = source
        stem = shortened(name.removesuffix(".md"))
        if folder[:1] == ("comments",):
            stem = spelled((folder, stem)).replace("/", "-")
        names = (f"{stem}.{n}" for n in itertools.count(1))
        taken = self._folders.get(REJECTED, {})
        return next(f"{n}.md" for n in names if not {f"{n}.md", f"{n}.merge.md"} & taken.keys())
