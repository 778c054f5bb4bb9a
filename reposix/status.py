"""What `reposix status` says about a mount or a clone, as does a mount's `.reposix/status`."""

from collections.abc import Iterator

import msgspec

from reposix.terminal import printable


class ReportedText(msgspec.Struct, frozen=True):
    """A local file as the status lists it: a refused save, a draft, or a save that arrived."""

    path: str  # Where the mount shows the text.
    on_disk: str  # Where the text can be read when nothing is mounted.
    cause: str  # Why it is listed, and what to do next.
    saved_as: str | None = None  # The path that a refused text was saved under.
    merge: str | None = None  # The path of its merge with conflict markers, if there is one.
    can_retry: bool = False  # It failed only for want of a connection or a valid token.


class StatusReport(msgspec.Struct, kw_only=True):
    """The status of one mount. Its fields are the keys that `reposix status --json` prints."""

    url: str  # The project, with the filter.
    mounted: bool = True  # False if this status was read from the state on disk.
    pid: int | None = None  # Of the mount's process.
    read_only: bool = False  # It was mounted with `--read-only`.
    connected: bool = False  # The tracker answers.
    problem: str | None = None  # Why the mount is not connected.
    rate_limited_until: str | None = None  # The end of a limit that it waits out, as a UTC time.
    next_poll_at: str | None = None  # Set while a rate limit makes polls rarer than `--poll` asks.
    deletes_guarded: bool = False  # The next delete would be refused as one too many.
    deleting: list[str] = []  # Files that were removed, and whose delete is still to be done.
    writing: list[str] = []  # Files that are open, with changes that are not saved yet.
    in_memory: list[str] = []  # Files that were neither sent nor stored, because the disk is full.
    unchanged: dict[str, int] = {}  # Files saved as an unedited old copy, and that copy's version.
    outside: dict[str, int] = {}  # Files lately saved to an issue outside the filter, and its id.
    refused: list[ReportedText] = []  # Saves that did not reach the tracker.
    drafts: list[ReportedText] = []  # Texts that the mount has not tried to send.
    arrived: list[ReportedText] = []  # Saves that failed at first, and are on the tracker now.
    scratch: list[str] = []  # Local files that hold no unsent work, such as an editor's backups.
    elsewhere: list[str] = []  # A sentence for each related mount that has unsent text.

    @property
    def shows_files(self) -> bool:
        """Whether the paths in the status lead anywhere."""
        return self.mounted

    @property
    def has_unsent_text(self) -> bool:
        return bool(self.refused or self.drafts or self.writing or self.in_memory)


class CloneReport(StatusReport, kw_only=True):
    """The status of a clone. `connected` and `problem` are as the last sync found them.

    Its `drafts` are the edits that wait to be sent, and `pid` is the watcher's.
    """

    watching: bool = False  # `reposix sync --watch` is running.

    @property
    def shows_files(self) -> bool:
        return True

    @property
    def has_unsent_text(self) -> bool:
        return super().has_unsent_text or bool(self.deleting)


def as_json(report: StatusReport) -> str:
    return msgspec.json.format(msgspec.json.encode(report)).decode() + "\n"


def as_text(report: StatusReport) -> str:
    return "".join(f"{printable(line)}\n" for line in _lines(report))


def _connection(report: StatusReport) -> str:
    if not report.shows_files:
        return "not mounted"
    if report.connected and report.next_poll_at:
        return f"online; the rate limit puts off the next poll until {report.next_poll_at}"
    if report.connected:
        return "online" if report.pid or report.mounted else "online when last asked"
    return f"{'rate limit' if report.rate_limited_until else 'offline'}: {report.problem}"


def _text_lines(report: StatusReport) -> Iterator[str]:
    unsent = "waiting" if isinstance(report, CloneReport) else "draft"
    groups = {"refused": report.refused, unsent: report.drafts, "arrived": report.arrived}
    for kind, texts in groups.items():
        for text in texts:
            yield f"{kind}: {text.saved_as or text.path}"
            yield f"  {text.cause}"
            if text.saved_as or not report.shows_files:
                yield f"  text: {text.path if report.shows_files else text.on_disk}"
            if text.merge and report.shows_files:
                yield f"  merge: {text.merge}"


def _lines(report: StatusReport) -> Iterator[str]:
    yield f"tracker: {report.url}{' (read-only)' if report.read_only else ''}"
    yield f"connection: {_connection(report)}"
    if isinstance(report, CloneReport):
        yield f"watcher: process {report.pid}" if report.watching else "watcher: none"
        if report.connected and report.problem:
            yield f"stopped: {report.problem}"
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
    for path, number in report.outside.items():
        yield f"outside the filter: {path}"
        yield f"  it is saved as issue {number}, which this mount does not list"
    yield from _text_lines(report)
    if any(text.can_retry for text in report.refused):
        yield "To send again what failed for want of a connection or a token, run `reposix retry`."
    if report.shows_files and not all(text.can_retry for text in report.refused):
        yield "To give up a save, remove its text from .reposix/rejected/ in the tracker's folder."
    yield from (f"scratch: {path}" for path in report.scratch)
    yield from (f"elsewhere: {line}" for line in report.elsewhere)
    if not report.has_unsent_text:
        yield "Every save has reached the tracker."
