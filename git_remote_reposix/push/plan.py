"""Planning a push: from the difference between two trees to edits. Nothing here writes."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from git_remote_reposix.console import short_list
from git_remote_reposix.git.local_work import LocalWork
from git_remote_reposix.git.repository import Difference, TreeEntry
from git_remote_reposix.paths import folder_of, is_tracker_path, key_at, natural_order, path_for
from git_remote_reposix.push.moves import find_moves
from git_remote_reposix.push.old_copies import (
    DoubtfulFile,
    Finding,
    check_target,
    find_overwritten,
    is_in_doubt,
)
from git_remote_reposix.state.records import CloneState, CreatedFile, PushedFile, SourceFile
from git_remote_reposix.state.replays import ReplayDetector, fingerprint_of
from git_remote_reposix.state.replica import read_state
from git_remote_reposix.state.versions import read_history
from reposix.errors import InvalidFile
from reposix.issue import (
    Comment,
    Content,
    Issue,
    Key,
    Patch,
    content_of,
    diff,
    key_of,
    patched,
    with_content,
)
from reposix.markdown import parse_comment, parse_issue, peek
from reposix.merge import merge
from reposix.saves import SavedText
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
    """The edits that a push would send, and everything that speaks against sending them."""

    # What to send, in order.
    edits: list[Edit] = field(default_factory=list)
    # The file behind each edit.
    sources: list[SourceFile] = field(default_factory=list)
    # Files that changed but need no edit. None stands for a file that was removed.
    unsent: dict[str, PushedFile | None] = field(default_factory=dict)
    # New files that were created already, each with the numbered path that it has now.
    duplicates: dict[str, str] = field(default_factory=dict)
    # The paths of new files that are neither issues nor comments, and stay in the clone.
    local: list[str] = field(default_factory=list)
    # A message for each file that cannot be pushed.
    problems: list[str] = field(default_factory=list)
    # The paths of files that need a pull first.
    behind: list[str] = field(default_factory=list)
    # A message for each edit that was pushed before, and that someone has undone since.
    replayed: list[str] = field(default_factory=list)
    # What each file that was written from an older version would overwrite.
    overwritten: list[Finding] = field(default_factory=list)


@dataclass
class PlanContext:
    """What the planner may ask about the clone and the tracker.

    Some answers are slow to get, so they are functions that the planner calls only when needed.
    """

    clone_state: CloneState
    info: TrackerInfo
    blob: Callable[[str], bytes]
    is_fetched: Callable[[Key], bool]  # Whether the tip has that file as the tracker wrote it.
    created_files: Callable[[], Sequence[CreatedFile]]
    custom_fields: Container[str]
    first_written: Callable[[str], int]  # When the pushed commits first changed that path.
    work: LocalWork


class _Unpushable(Exception):
    """A file parses but cannot be pushed. The message gives the cause and the next step."""


def plan_push(differences: Sequence[Difference], context: PlanContext) -> Plan:
    """Work out the edits that `differences`, from the tip to the pushed commit, stand for."""
    return _Planner(differences, context).plan


def _is_tracker_file(path: str, entry: TreeEntry | None) -> bool:
    return entry is not None and entry.is_file and is_tracker_path(path)


class _Planner:
    """Builds a `Plan` by going through the changed files in the order in which they are sent."""

    def __init__(self, differences: Sequence[Difference], context: PlanContext) -> None:
        self.plan = Plan()
        self._context = context
        self._clone_state = clone_state = context.clone_state
        self._bases = {
            path: self._base(path, old)
            for path, old, _ in differences
            if old and _is_tracker_file(path, old) and path not in clone_state.duplicates
        }
        self._new_paths = {
            path for path, _, new in differences if _is_tracker_file(path, new)
        } - self._bases.keys()
        self._pushed_keys = {key_of(pushed.state) for pushed in clone_state.pushed_files.values()}
        self._deleted = {key_of(gone) for gone in clone_state.deleted} | {
            key_of(self._bases[d.path]) for d in differences if d.path in self._bases and not d.new
        }
        # The issue for each file that is not named by its id. None means that the file was refused.
        self._issue_by_path: dict[str, int | NewIssue | None] = {
            path: key_of(pushed.state).issue_id for path, pushed in clone_state.pushed_files.items()
        }
        self._issue_by_path |= {
            path: key.issue_id for path, to in clone_state.duplicates.items() if (key := key_at(to))
        }
        moves = find_moves(differences, self._bases, context.blob)
        for old_path, new_path in moves.items():
            self.plan.problems.append(
                f"{old_path}: renamed or moved to {new_path}, but the tracker names files by id; "
                "move it back, or to delete it, push that on its own"
            )
        moved = {*moves, *moves.values()}
        self._issue_by_path |= dict.fromkeys(moved)
        for difference in sorted((d for d in differences if d.path not in moved), key=_send_order):
            try:
                self._plan_file(*difference)
            except InvalidFile as error:
                self.plan.problems.append(str(error))
            except _Unpushable as error:
                self.plan.problems.append(f"{difference.path}: {error}")

    def _base(self, path: str, old: TreeEntry) -> Issue | Comment:
        """The issue or comment that the file at the tip stands for."""
        if pushed := self._clone_state.pushed_files.get(path):
            return pushed.state
        if (key := key_at(path)) is None:
            raise InvalidFile(path, 1, "this is not a file that the tracker wrote")
        return read_state(self._context.blob(old.oid), key)

    def _plan_file(self, path: str, old: TreeEntry | None, new: TreeEntry | None) -> None:
        if old and new and old.oid == new.oid and old.is_file == new.is_file:
            return
        if base := self._bases.get(path):
            if new is None:
                self._remove(path, base)
            elif new.is_file:
                assert old
                self._update(path, old.oid, new.oid, base)
            else:
                raise _Unpushable("this must stay a regular file; restore it")
        elif target := self._clone_state.duplicates.get(path):
            if new:
                raise _Unpushable(
                    f"this is a copy of {target}; move your changes there and remove it"
                )
            self.plan.unsent[path] = None
        elif new and _is_tracker_file(path, new):
            self._create(path, new.oid)
        elif not old:
            self.plan.local.append(path)

    def _add(self, edit: Edit, source: SourceFile) -> None:
        self.plan.edits.append(edit)
        self.plan.sources.append(source)

    def _pushed_content(self, path: str) -> Content | None:
        """What the file said at its last push, if the tracker stored something else."""
        pushed = self._clone_state.pushed_files.get(path)
        return pushed.file_content if pushed else None

    def _remove(self, path: str, base: Issue | Comment) -> None:
        if isinstance(base, Comment) and Key(base.issue_id) in self._deleted:
            self.plan.unsent[path] = None
        elif isinstance(base, Issue) and not self._context.info.deletes:
            closed = self._context.info.closed_statuses
            advice = f"set `status: {closed[-1]}`" if closed else "close it"
            raise _Unpushable(f"this tracker cannot delete issues; restore the file and {advice}")
        elif self._pushed_content(path):
            self.plan.behind.append(path)
        else:
            edit = DeleteIssue(base) if isinstance(base, Issue) else DeleteComment(base)
            self._add(edit, SourceFile(path))

    def _update(self, path: str, old: str, oid: str, base: Issue | Comment) -> None:
        context, stored = self._context, content_of(base)
        pushed, pushed_content = (
            self._clone_state.pushed_files.get(path),
            self._pushed_content(path),
        )
        if isinstance(base, Comment):
            self._check_not_deleted(base.issue_id)
        text = self._text(path, oid, may_be_bare=pushed is not None)
        file_content = text.content(with_content(base, pushed_content) if pushed_content else base)
        content = file_content
        if pushed_content:
            # The tracker stored something other than what was pushed, and the user has not seen
            # that yet. So send only what has changed in the file since that push.
            merged = merge(pushed_content, file_content, stored)
            if merged.conflicts:
                self.plan.behind.append(path)
                return
            content = merged.content
        source = SourceFile(path, oid, file_content if pushed_content else None)
        if not (changes := diff(stored, content)):
            self.plan.unsent[path] = PushedFile(base, oid, source.file_content)
            return
        if isinstance(base, Issue):
            self._add(UpdateIssue(base, content), source)
        else:
            self._add(UpdateComment(base, content.body), source)
        if is_in_doubt(text.stamp, peek(context.blob(old))):
            self._check_doubtful(DoubtfulFile(text, base, content))
        if not pushed:
            self._look_for_replay(path, base, changes)

    def _text(self, path: str, oid: str, *, may_be_bare: bool = False) -> SavedText:
        info = self._context.info
        return SavedText(
            self._context.blob(oid),
            path,
            is_comment=folder_of(path) is not None,
            statuses=info.statuses,
            new_status=(*info.ready_statuses, *info.statuses)[0],
            custom_fields=self._context.custom_fields,
            may_be_bare=may_be_bare,
        )

    def _check_doubtful(self, file: DoubtfulFile) -> None:
        work, path = self._context.work, file.text.name
        history = read_history(work.repository, [work.tip], path, file.current)
        # What this clone made and has not fetched yet is the user's own, whatever it says now.
        if history.versions and key_at(path) and (cause := check_target(file, history)):
            raise _Unpushable(cause)
        if found := find_overwritten(file, history, work):
            self.plan.overwritten.append(found)

    def _look_for_replay(self, path: str, base: Issue | Comment, changes: Patch) -> None:
        """Report an edit that was pushed before, undone by someone, and made again by a rebase."""
        if applied := self._clone_state.applied_edits.get(path):
            stored = content_of(base)
            replay = merge(patched(applied.content, applied.undo), applied.content, stored)
            # Where the replay conflicts, the user has seen both sides and chosen.
            unseen = diff(stored, replay.content).keys() - replay.conflicts
            if again := [name for name in changes if name in unseen]:
                self.plan.replayed.append(
                    f"{path}: your change to {short_list(again)} was pushed before, and someone "
                    "has undone it since"
                )

    def _create(self, path: str, oid: str) -> None:
        context, info = self._context, self._context.info
        self._issue_by_path[path] = None
        if any("\ud800" <= char <= "\udfff" for char in path):
            raise _Unpushable("the file's name is not UTF-8; rename it")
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
        if not self._is_duplicate(path, oid, fingerprint_of(None, content.title)):
            self._issue_by_path[path] = NewIssue(len(self.plan.edits))
            self._add(CreateIssue(content), SourceFile(path, oid))

    def _create_comment(self, path: str, oid: str, folder: str) -> None:
        if not self._context.info.comments:
            raise _Unpushable("this tracker has no comments; put the text in the issue's body")
        body = parse_comment(self._context.blob(oid), path).body
        issue = self._issue_of(folder)
        if isinstance(issue, int):
            self._check_not_deleted(issue)
            if self._is_duplicate(path, oid, fingerprint_of(issue, body)):
                return
        if issue is not None:
            self._add(CreateComment(issue, body), SourceFile(path, oid))

    def _issue_of(self, folder: str) -> int | NewIssue | None:
        """The issue that a folder of comments belongs to, or None if its file was refused."""
        if f"{folder}.md" in self._issue_by_path:
            return self._issue_by_path[f"{folder}.md"]
        if folder.isascii() and folder.isdigit() and self._exists(Key(int(folder))):
            return int(folder)
        raise _Unpushable(f"there is no issue {folder}.md; move the comment to its issue's folder")

    def _check_not_deleted(self, issue_id: int) -> None:
        if Key(issue_id) in self._deleted:
            raise _Unpushable(f"its issue is deleted; remove it, or keep {path_for(Key(issue_id))}")

    def _exists(self, key: Key | None) -> bool:
        return key is not None and (key in self._pushed_keys or self._context.is_fetched(key))

    @cached_property
    def _replay_detector(self) -> ReplayDetector:
        return ReplayDetector(
            self._context.created_files(),
            self._clone_state.last_push,
            lambda target: self._exists(key_at(target)),
            self._context.first_written,
        )

    def _is_duplicate(self, path: str, oid: str, fingerprint: str) -> bool:
        """Whether this new file was created already, and can be skipped with nothing lost.

        Raise `_Unpushable` if it was created already, but skipping it could lose something.
        """
        created = self._replay_detector.find(path, oid, fingerprint, self._new_paths)
        if created is None:
            return False
        key = key_at(created.target)
        if key and not self._exists(key):
            raise _Unpushable(
                f"this was already created as {key.label}, which is deleted; remove {path}, or "
                "to create it again, give it another name"
            )
        if key and self._replay_detector.is_replay(created, path, oid):
            self.plan.duplicates[path] = created.target
            self._issue_by_path[path] = key.issue_id
            return True
        what = f"{key.label}, now {created.target}" if key else "a file that is now named by id"
        other = "name" if created.path == path else "text" if folder_of(path) else "title"
        raise _Unpushable(
            f"this was already created as {what}; move any changes there and remove {path}, "
            f"or if it really is new, give it another {other}"
        )


def _send_order(difference: Difference) -> tuple[bool, bool, list[str]]:
    """Sort issues before their comments, and deletions after the edits that may unlink them."""
    return difference.new is None, "/" in difference.path, natural_order(difference.path)
