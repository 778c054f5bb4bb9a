"""From the difference between two trees to the edits that it means. Nothing here writes."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from msgspec.structs import replace

from git_remote_reposix.console import some
from git_remote_reposix.git.repository import Difference, Entry
from git_remote_reposix.paths import folder_of, is_sent, key_at, natural_order, path_for
from git_remote_reposix.push.moves import find_moves
from git_remote_reposix.push.old_copies import OldCopy
from git_remote_reposix.state.records import Creation, Held, Source, Synced
from git_remote_reposix.state.replays import Repeats, gist
from git_remote_reposix.state.replica import read_state
from reposix.errors import InvalidFile
from reposix.issue import Comment, Content, Issue, Key, Patch, content_of, diff, key_of, patched
from reposix.markdown import parse_comment, parse_issue, peek
from reposix.merge import merge
from reposix.tracker import (
    CreateComment,
    CreateIssue,
    DeleteComment,
    DeleteIssue,
    Edit,
    NewIssue,
    TrackerInfo,
    UpdateComment,
    UpdateIssue,
)


@dataclass
class Plan:
    edits: list[Edit] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    unsent: dict[str, Held | None] = field(default_factory=dict)
    copies: dict[str, str] = field(default_factory=dict)
    local: list[str] = field(default_factory=list)  # New files that are not for the tracker.
    problems: list[str] = field(default_factory=list)
    behind: list[str] = field(default_factory=list)  # Files that need a pull first.
    replayed: list[str] = field(default_factory=list)  # Edits that were made, and undone since.
    old_copies: list[OldCopy] = field(default_factory=list)


@dataclass
class Context:
    """What a plan may ask about the clone. The callables are used only when needed."""

    synced: Synced
    info: TrackerInfo
    blob: Callable[[str], bytes]
    is_fetched: Callable[[Key], bool]  # Whether the tip has that file as the tracker wrote it.
    creations: Callable[[], Sequence[Creation]]
    custom_fields: Container[str]
    first_written: Callable[[str], int]  # When the pushed commits began to change that file.


class _Unfit(Exception):
    """A file that is valid, and still cannot be pushed."""


def plan_push(differences: Sequence[Difference], context: Context) -> Plan:
    return _Planner(differences, context).plan


def _is_sent_file(path: str, entry: Entry | None) -> bool:
    return entry is not None and entry.is_file and is_sent(path)


class _Planner:
    def __init__(self, differences: Sequence[Difference], context: Context) -> None:
        self.plan = Plan()
        self._context = context
        self._synced = synced = context.synced
        self._bases = {
            path: self._base(path, old)
            for path, old, _ in differences
            if old and _is_sent_file(path, old) and path not in synced.copies
        }
        self._new_paths = {
            path for path, _, new in differences if _is_sent_file(path, new)
        } - self._bases.keys()
        self._held = {key_of(held.state) for held in synced.held.values()}
        self._deleted = {key_of(gone) for gone in synced.gone} | {
            key_of(self._bases[d.path]) for d in differences if d.path in self._bases and not d.new
        }
        # The issues whose files are not named by id. None stands for one that was refused.
        self._named: dict[str, int | NewIssue | None] = {
            path: key_of(held.state).issue_id for path, held in synced.held.items()
        }
        self._named |= {
            path: key.issue_id for path, to in synced.copies.items() if (key := key_at(to))
        }
        moves = find_moves(differences, self._bases, context.blob)
        for old_path, new_path in moves.items():
            self.plan.problems.append(
                f"{old_path}: renamed or moved to {new_path}, but the tracker names files by id; "
                "move it back, or to delete it, push that on its own"
            )
        moved = {*moves, *moves.values()}
        self._named |= dict.fromkeys(moved)
        for difference in sorted((d for d in differences if d.path not in moved), key=_order):
            try:
                self._take(*difference)
            except InvalidFile as error:
                self.plan.problems.append(str(error))
            except _Unfit as error:
                self.plan.problems.append(f"{difference.path}: {error}")

    def _base(self, path: str, old: Entry) -> Issue | Comment:
        if held := self._synced.held.get(path):
            return held.state
        if (key := key_at(path)) is None:
            raise InvalidFile(path, 1, "this is not a file that the tracker wrote")
        return read_state(self._context.blob(old.oid), key)

    def _take(self, path: str, old: Entry | None, new: Entry | None) -> None:
        if old and new and old.oid == new.oid and old.is_file == new.is_file:
            return
        if base := self._bases.get(path):
            if new is None:
                self._remove(path, base)
            elif new.is_file:
                self._update(path, new.oid, base)
            else:
                raise _Unfit("this must stay a regular file; restore it")
        elif target := self._synced.copies.get(path):
            if new:
                raise _Unfit(f"this is a copy of {target}; move your changes there and remove it")
            self.plan.unsent[path] = None
        elif new and _is_sent_file(path, new):
            self._create(path, new.oid)
        elif not old:
            self.plan.local.append(path)

    def _add(self, edit: Edit, source: Source) -> None:
        self.plan.edits.append(edit)
        self.plan.sources.append(source)

    def _said(self, path: str) -> Content | None:
        held = self._synced.held.get(path)
        return held.says if held else None

    def _remove(self, path: str, base: Issue | Comment) -> None:
        if isinstance(base, Comment) and Key(base.issue_id) in self._deleted:
            self.plan.unsent[path] = None
        elif isinstance(base, Issue) and not self._context.info.deletes:
            closed = self._context.info.closed_statuses
            advice = f"set `status: {closed[-1]}`" if closed else "close it"
            raise _Unfit(f"this tracker cannot delete issues; restore the file and {advice}")
        elif self._said(path):
            self.plan.behind.append(path)
        else:
            edit = DeleteIssue(base) if isinstance(base, Issue) else DeleteComment(base)
            self._add(edit, Source(path))

    def _update(self, path: str, oid: str, base: Issue | Comment) -> None:
        context, said, stored = self._context, self._said(path), content_of(base)
        if isinstance(base, Issue):
            file = parse_issue(
                context.blob(oid),
                path,
                base=replace(base, content=said) if said else base,
                statuses=context.info.statuses,
                custom_fields=context.custom_fields,
                may_be_bare=path in self._synced.held,
            )
            says, version = file.content, file.version
        else:
            self._check_not_deleted(base.issue_id)
            comment = parse_comment(context.blob(oid), path, base=base)
            says, version = Content("", body=comment.body), comment.version
        content = says
        if said:
            # The file never showed what the tracker holds, so only its own changes count.
            merged = merge(said, says, stored)
            if merged.conflicts:
                self.plan.behind.append(path)
                return
            content = merged.content
        source = Source(path, oid, says if said else None)
        if not (changes := diff(stored, content)):
            self.plan.unsent[path] = Held(base, oid, source.says)
            return
        if isinstance(base, Issue):
            self._add(UpdateIssue(base, content), source)
        else:
            self._add(UpdateComment(base, content.body), source)
        held = self._synced.held.get(path)
        if version and version < base.version:
            # A file that was pushed keeps its old version line until the next fetch.
            seen = peek(context.blob(held.blob)).version if held else base.version
            if seen and version < seen:
                self.plan.old_copies.append(OldCopy(path, version, base, content))
        if not held:
            self._look_for_replay(path, base, changes)

    def _look_for_replay(self, path: str, base: Issue | Comment, changes: Patch) -> None:
        if applied := self._synced.applied.get(path):
            stored = content_of(base)
            replay = merge(patched(applied.content, applied.undo), applied.content, stored)
            # Where the replay conflicts, the user has seen both sides and chosen.
            unseen = diff(stored, replay.content).keys() - replay.conflicts
            if again := [name for name in changes if name in unseen]:
                self.plan.replayed.append(
                    f"{path}: your change to {some(again)} was pushed before, and someone has "
                    "undone it since"
                )

    def _create(self, path: str, oid: str) -> None:
        context, info = self._context, self._context.info
        self._named[path] = None
        if any("\ud800" <= char <= "\udfff" for char in path):
            raise _Unfit("the file's name is not UTF-8; rename it")
        if (folder := folder_of(path)) is not None:
            self._create_comment(path, oid, folder)
            return
        content = parse_issue(
            context.blob(oid),
            path,
            statuses=info.statuses,
            new_status=(*info.ready_statuses, *info.statuses)[0],
            custom_fields=context.custom_fields,
        ).content
        if not self._is_copy(path, oid, gist(None, content.title)):
            self._named[path] = NewIssue(len(self.plan.edits))
            self._add(CreateIssue(content), Source(path, oid))

    def _create_comment(self, path: str, oid: str, folder: str) -> None:
        if not self._context.info.comments:
            raise _Unfit("this tracker has no comments; put the text in the issue's body")
        body = parse_comment(self._context.blob(oid), path).body
        issue = self._issue_of(folder)
        if isinstance(issue, int):
            self._check_not_deleted(issue)
            if self._is_copy(path, oid, gist(issue, body)):
                return
        if issue is not None:
            self._add(CreateComment(issue, body), Source(path, oid))

    def _issue_of(self, folder: str) -> int | NewIssue | None:
        if f"{folder}.md" in self._named:
            return self._named[f"{folder}.md"]
        if folder.isascii() and folder.isdigit() and self._exists(Key(int(folder))):
            return int(folder)
        raise _Unfit(f"there is no issue {folder}.md; move the comment to its issue's folder")

    def _check_not_deleted(self, issue_id: int) -> None:
        if Key(issue_id) in self._deleted:
            raise _Unfit(f"its issue is deleted; remove it, or keep {path_for(Key(issue_id))}")

    def _exists(self, key: Key | None) -> bool:
        return key is not None and (key in self._held or self._context.is_fetched(key))

    @cached_property
    def _repeats(self) -> Repeats:
        return Repeats(
            self._context.creations(),
            self._synced.last_push,
            lambda target: self._exists(key_at(target)),
            self._context.first_written,
        )

    def _is_copy(self, path: str, oid: str, known: str) -> bool:
        creation = self._repeats.find(path, oid, known, self._new_paths)
        if creation is None:
            return False
        key = key_at(creation.target)
        if key and not self._exists(key):
            raise _Unfit(
                f"this was already created as {key.label}, which is deleted; remove {path}, or "
                "to create it again, give it another name"
            )
        if key and self._repeats.is_replay(creation, path, oid):
            self.plan.copies[path] = creation.target
            self._named[path] = key.issue_id
            return True
        what = f"{key.label}, now {creation.target}" if key else "a file that is now named by id"
        other = "name" if creation.path == path else "text" if folder_of(path) else "title"
        raise _Unfit(
            f"this was already created as {what}; move any changes there and remove {path}, "
            f"or if it really is new, give it another {other}"
        )


def _order(difference: Difference) -> tuple[bool, bool, list[str]]:
    """Issues before their comments, and deletions after the edits that may free them."""
    return difference.new is None, "/" in difference.path, natural_order(difference.path)
