"""What a clone remembers about one remote, beyond the commits themselves."""

from msgspec import Struct

from reposix.issue import Comment, Content, Gone, Issue, Key, Patch
from reposix.tracker import Position, Submission

FORMAT = 1


class Held(Struct, frozen=True):
    """What stands behind a file whose text or name is the user's, not the tracker's."""

    state: Issue | Comment
    blob: str
    says: Content | None = None  # What the file says, if that is not what the tracker holds.
    undo: Patch = {}  # What leads back to the state before the last push of it.


class Applied(Struct, frozen=True):
    """An edit that the tracker has, from a commit that git may replay."""

    content: Content
    undo: Patch


class Landed(Struct, frozen=True):
    """A change from one blob to another that a partial push applied, with what came of it."""

    old: str
    new: str
    pushed: str  # The file's blob at the end of the push.
    id: int
    version: int


class Reading(Struct, frozen=True):
    """How far an unfinished first read got."""

    commit: str
    cursor: str


class Synced(Struct, frozen=True):
    """The clone's standing with the tracker.

    Each issue or comment file at `tip` is in `held` or `copies`, or else is exactly as the tracker
    wrote it, version included. So this grows with what was pushed since the last fetch, never
    with the tracker.
    """

    format: int
    url: str
    project: str
    tip: str | None  # The last commit that was fetched or pushed.
    previous: str | None = None  # Where the ref stands if the helper died before moving it.
    position: Position = Position()  # With no cursor, nothing at `tip` can be relied on.
    replaced: bool = False  # Why there is no cursor: the tracker is not the one that was read.
    reading: Reading | None = None
    held: dict[str, Held] = {}
    copies: dict[str, str] = {}  # Files that were pushed again, and where their issue is now.
    gone: tuple[Gone, ...] = ()  # Deleted by a push.
    stale: tuple[Key, ...] = ()  # What a push found changed.
    pending: str | None = None  # The key of the push in the journal.
    unfinished: str | None = None  # The commit that `tip` holds a part of.
    applied: dict[str, Applied] = {}  # Kept from a fetch until the next push.
    landed: tuple[Landed, ...] = ()  # Kept until a push is applied whole.
    last_push: str = ""  # The key of the last push that was applied whole.


class Source(Struct, frozen=True):
    """The file that an edit comes from. A removed file has no blob."""

    path: str
    blob: str | None = None
    says: Content | None = None


class Push(Struct, frozen=True):
    """A push, with all that is needed to take in its outcome after a crash."""

    commit: str
    submission: Submission
    sources: tuple[Source, ...]  # One for each edit.
    unsent: dict[str, Held | None]  # Files that changed or went, with nothing to send.
    copies: dict[str, str]


class Creation(Struct, frozen=True):
    """A new file that a fetch has since renamed, remembered in case it comes back."""

    path: str  # Empty if unknown, as is `target`.
    target: str
    gist: str
    blob: str
    edited: bool  # At the rename, the checked-out branch had changed the file again.
    rewritten: bool  # At the rename, the checked-out branch lacked the pushed commit.
    last_push: str  # Those two count until the next push.
    at: int | None = None  # A commit that was written from then on does not replay this.
