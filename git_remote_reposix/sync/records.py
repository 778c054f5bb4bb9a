"""What a sync stores about one worktree. Each field's name is part of the format."""

from msgspec import Struct

from reposix.issue import Content, Key
from reposix.tracker import Submission
from reposix.waits import RateLimit

FORMAT = 1


class Save(Struct, frozen=True):
    """A change to one file of the worktree: its new text, or None if the file was removed."""

    path: str
    data: bytes | None
    # The name of the `ReplacedFile` that holds the text, if it is not in the worktree itself.
    replaced: str | None = None


class FileNote(Struct, frozen=True):
    """What the branch cannot tell about a file. It is kept until the file matches the branch."""

    # The text that the file was last given, or None if the name was free.
    shown: bytes | None
    # The digests of texts that need no more sending, so that the file may be replaced.
    settled: tuple[str, ...] = ()
    # The last text that was sent from the file, unless the tracker's version has replaced it.
    sent: bytes | None = None


class ReplacedFile(Struct, frozen=True):
    """A file that was moved aside. A program that still has it open may yet write to it."""

    path: str  # Where it was.
    settled: tuple[str, ...]  # The digests of the texts that it may have with nothing to send.
    at: float  # When it was moved, in Unix time.


class Source(Struct, frozen=True):
    """The save that one edit comes from."""

    save: Save
    shown: bytes | None  # For its `FileNote`.
    # What the text says, if it was written afresh and not from the tracker's file.
    fresh: Content | None = None
    editor: str | None = None  # The buffer that it was saved from, as `Editors` names it.


class LastSave(Struct, frozen=True):
    """The last text that was accepted from a file. Its writer may save again without reloading."""

    data: bytes
    editor: str | None = None  # As in `Source`.


class Journal(Struct, frozen=True):
    """The submission in flight, with all that is needed to record its outcome after a crash."""

    submission: Submission
    sources: tuple[Source, ...]  # In the order of the edits.


class Refusal(Struct, frozen=True):
    """A save that did not reach the tracker. It counts until its text is removed or settled."""

    name: str  # Of its text, in `.reposix/rejected/`.
    saved_as: str
    cause: str
    merge: str | None = None  # The name of its merge with conflict markers, beside the text.
    edit: tuple[Content, Content] | None = None  # Its base and what it says, if it is valid.
    is_removal: bool = False  # There is no text, so the file only has the cause.
    # The agents whose `reposix sync` has failed for it. A caller with no name is "".
    reported_to: frozenset[str] = frozenset()
    blob: str | None = None  # The id of a copy of the text among git's objects.


class NamedText(Struct, frozen=True):
    """The last text that was written afresh under a name, and the issue or comment it went to."""

    name: str
    key: Key
    content: Content
    editor: str | None = None  # As in `Source`.


class SyncState(Struct):
    """The content of `state.json`. It is small unless a sync is under way or was interrupted."""

    format: int = FORMAT
    # Where the last sync left the branch.
    head: str | None = None
    # Whether the tracker answered the last sync, and why that sync stopped, if it did.
    connected: bool = True
    problem: str | None = None
    journal: Journal | None = None
    # By path.
    notes: dict[str, FileNote] = {}
    # By their names in `.reposix/replaced/`.
    replaced: dict[str, ReplacedFile] = {}
    refusals: list[Refusal] = []
    # For the few files that were saved last, the oldest first.
    last_saves: dict[str, LastSave] = {}
    # Files that a sync looked at and will not send as they are, each with the cause.
    drafts: dict[str, str] = {}
    # Files that the last sync found to be unedited old copies, with the version of each.
    unchanged: dict[str, int] = {}


class LastLimit(Struct, frozen=True):
    """The content of `limit.json`: the last rate limit that a sync had to wait out."""

    format: int = FORMAT
    limit: RateLimit | None = None


class NamedTexts(Struct, frozen=True):
    """The content of `names.json`. The latest text comes last."""

    format: int = FORMAT
    texts: tuple[NamedText, ...] = ()
