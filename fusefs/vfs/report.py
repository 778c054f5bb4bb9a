"""What `.reposix/status` and `reposix status` say."""

from collections.abc import Iterator

import msgspec

from fusefs.names import (
    REJECTED,
    group_of,
    is_document,
    is_editors_own,
    spelled,
)
from fusefs.save.local_files import UNCLOSED, UNFINISHED, Kept, KeptFile
from reposix.terminal import printable


class Text(msgspec.Struct, frozen=True):
    path: str  # Within the mount.
    on_disk: str
    cause: str
    saved_as: str | None = None
    merge: str | None = None


class Report(msgspec.Struct, kw_only=True):
    url: str
    mounted: bool = True
    pid: int | None = None
    read_only: bool = False
    connected: bool = False
    problem: str | None = None
    deletes_guarded: bool = False
    deleting: list[str] = []
    writing: list[str] = []
    in_memory: list[str] = []  # Neither sent nor kept, for want of room on the disk.
    unchanged: dict[str, int] = {}  # Saved as the old version that it was, so to no effect.
    refused: list[Text] = []
    drafts: list[Text] = []
    arrived: list[Text] = []  # Refused once, and on the tracker now.
    scratch: list[str] = []
    elsewhere: list[str] = []

    @property
    def has_unsent_text(self) -> bool:
        return bool(self.refused or self.drafts or self.writing or self.in_memory)


def with_kept(report: Report, kept: Kept) -> Report:
    merges = {file.merge_of: spelled(file.place) for file in kept if file.merge_of}
    for file in sorted(kept, key=lambda file: file.mtime):
        path, on_disk = spelled(file.place), kept.path_of(file)
        source = file.source and spelled(file.source)
        if file.folder == UNFINISHED:
            if not report.mounted:
                report.refused.append(Text(source or path, str(on_disk), UNCLOSED, source))
        elif file.cause:
            text = Text(path, str(on_disk), file.cause, source, merges.get(file.id))
            (report.arrived if file.is_spare else report.refused).append(text)
        elif file.merge_of or file.folder == REJECTED:
            continue
        elif file.is_spare or is_editors_own(file.name) or not on_disk.stat().st_size:
            report.scratch.append(path)
        else:
            report.drafts.append(Text(path, str(on_disk), _why_unsent(file)))
    return report


def _why_unsent(file: KeptFile) -> str:
    if group_of(file.folder) is not None and is_document(file.name):
        return (
            "it has an existing id; remove the `id:` line to create it, or move it onto that file"
        )
    return "only issues/*.md and comments/ID/*.md go to the tracker; move it there, or remove it"


def as_json(report: Report) -> str:
    return msgspec.json.format(msgspec.json.encode(report)).decode() + "\n"


def as_text(report: Report) -> str:
    return "".join(f"{printable(line)}\n" for line in _lines(report))


def _lines(report: Report) -> Iterator[str]:
    yield f"tracker: {report.url}{' (read-only)' if report.read_only else ''}"
    if not report.mounted:
        yield "connection: not mounted"
    else:
        yield f"connection: {'online' if report.connected else f'offline: {report.problem}'}"
    if report.deletes_guarded:
        yield "deletes: refused after five in a minute; wait, or mount with --allow-bulk-delete"
    yield from (f"deleting: {path}" for path in report.deleting)
    yield from (f"not saved yet: {path} is still open" for path in report.writing)
    for path in report.in_memory:
        yield f"not saved: {path}"
        yield "  the mount's disk is full or failing; make room, and the text will be listed here"
    for path, version in report.unchanged.items():
        yield f"unchanged: {path}"
        yield f"  the text was version {version} as it stood; to revert, remove its `version:` line"
    groups = {"refused": report.refused, "draft": report.drafts, "arrived": report.arrived}
    for kind, texts in groups.items():
        for text in texts:
            yield f"{kind}: {text.saved_as or text.path}"
            yield f"  {text.cause}"
            if text.saved_as or not report.mounted:
                yield f"  text: {text.path if report.mounted else text.on_disk}"
            if text.merge and report.mounted:
                yield f"  merge: {text.merge}"
    yield from (f"scratch: {path}" for path in report.scratch)
    yield from (f"elsewhere: {line}" for line in report.elsewhere)
    if not report.has_unsent_text:
        yield "Every save has reached the tracker."
