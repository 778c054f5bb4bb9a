"""Planning a push: from the difference between two trees to edits. Nothing here writes."""

from collections.abc import Callable, Container, Sequence
from functools import cached_property

from msgspec import Struct, field
from msgspec.structs import replace

from git_remote_reposix.console import short_list
from git_remote_reposix.git.local_work import LocalWork
from git_remote_reposix.git.repository import Difference, TreeEntry
from git_remote_reposix.link_names import LinkNames, links_of
from git_remote_reposix.paths import folder_of, is_tracker_path, key_at, natural_order, path_for
from git_remote_reposix.push.links import LinkResolver, RefusedTarget
from git_remote_reposix.push.misplaced import find_misplaced
from git_remote_reposix.push.moves import find_moves
from git_remote_reposix.push.old_copies import (
    DoubtfulFile,
    Finding,
    check_target,
    find_overwritten,
)
from git_remote_reposix.push.order import Entry, in_send_order
from git_remote_reposix.push.refusal import Unpushable
from git_remote_reposix.push.returns import AlreadyCreated, Returned, ReturnFinder
from git_remote_reposix.state.records import CloneState, CreatedFile, PushedFile, SourceFile
from git_remote_reposix.state.replays import CreatedFiles
from git_remote_reposix.state.replica import read_state
from git_remote_reposix.state.versions import is_in_doubt, read_history
from reposix.errors import InvalidFile
from reposix.issue import (
    Comment,
    Content,
    Issue,
    Item,
    Key,
    Patch,
    content_of,
    diff,
    key_of,
    patched,
    with_content,
)
from reposix.markdown import read_stamp, stamp_for
from reposix.merge import merge
from reposix.new_fields import gained_fields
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


class Plan(Struct):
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
    # The removed files of issues outside the filter, which are never deleted.
    not_deleted: list[str] = field(default_factory=list)
    # A message for each file that cannot be pushed.
    problems: list[str] = field(default_factory=list)
    # The paths of files that need a pull first.
    behind: list[str] = field(default_factory=list)
    # A message for each edit that was pushed before, and that someone has undone since.
    replayed: list[str] = field(default_factory=list)
    # A message for each change that git has carried to another issue or comment.
    misplaced: list[str] = field(default_factory=list)
    # What each file that was written from an older version would overwrite.
    overwritten: list[Finding] = field(default_factory=list)


class PlanContext(Struct):
    """What the planner may ask about the clone and the tracker.

    Some answers are slow to get, so they are functions that the planner calls only when needed.
    """

    clone_state: CloneState
    info: TrackerInfo
    blob: Callable[[str], bytes]
    is_fetched: Callable[[Key], bool]  # Whether the tip has that file as the tracker wrote it.
    created_files: Callable[[], Sequence[CreatedFile]]
    custom_fields: Container[str]
    work: LocalWork
    is_filtered: bool = False  # An issue that the tip lacks may still exist.
    outside_ids: Container[int] = ()  # Issues that the tip lacks and that are known to exist.


class _Update(Struct):
    """What a push asks of one issue or comment that exists."""

    base: Item
    blob: str  # The file in the pushed commit.
    file_content: Content  # What that file says.
    content: Content  # What the tracker is to store.
    links: dict[str, int]


def plan_push(differences: Sequence[Difference], context: PlanContext) -> Plan:
    """Work out the edits that `differences`, from the tip to the pushed commit, stand for."""
    return _Planner(differences, context).plan


def blobs_to_read(differences: Sequence[Difference]) -> list[str]:
    """The ids of the blobs that `plan_push` reads for almost any push."""
    files = ((path, entry) for path, *entries in differences for entry in entries)
    return [entry.oid for path, entry in files if entry and _is_tracker_file(path, entry)]


def _is_tracker_file(path: str, entry: TreeEntry | None) -> bool:
    return entry is not None and entry.is_file and is_tracker_path(path)


class _Planner:
    """Builds a `Plan`: first what each new file stands for, and then the edit of each file."""

    def __init__(self, differences: Sequence[Difference], context: PlanContext) -> None:
        self.plan = Plan()
        self._context = context
        self._clone_state = clone_state = context.clone_state
        self._bases = {
            path: self._base(path, old.oid)
            for path, old, _ in differences
            if old and _is_tracker_file(path, old) and path not in clone_state.duplicates
        }
        self._removed = {path for path, _, new in differences if path in self._bases and not new}
        self._pushed_paths = {key_of(p.state): path for path, p in clone_state.pushed_files.items()}
        self._entries: list[Entry] = []
        self._updates: dict[str, _Update] = {}
        self._returned: dict[str, Returned] = {}
        self._moves: dict[str, str] = {}  # The new path for each old one.
        self._new_issues: dict[int, str] = {}  # The path for each provisional link.
        self._comment_issues: dict[str, int] = {}
        # The issue for each file that is not the tracker's. None means that the file was refused.
        self._issues: dict[str, int | None] = {
            path: key.issue_id
            for path, target in (
                *((path, path_for(key)) for key, path in self._pushed_paths.items()),
                *clone_state.duplicates.items(),
            )
            if (key := key_at(target)) and key.comment_id is None
        }
        self._blobs = {path: pushed.blob for path, pushed in clone_state.pushed_files.items()}
        self._blobs |= {path: new.oid for path, _, new in differences if new}
        self._names = LinkNames()
        self._links = LinkResolver(
            context.work,
            lambda: self._created,
            self._issues,
            self._blobs,
            context.is_fetched,
            self._text,
            self._names,
        )
        self._build(sorted(differences, key=lambda d: ("/" in d.path, natural_order(d.path))))

    def _build(self, differences: Sequence[Difference]) -> None:
        new_files = {
            path: new.oid
            for path, _, new in differences
            if new and _is_tracker_file(path, new)
            if path not in self._bases and path not in self._clone_state.duplicates
        }
        unknown = {p for p, oid in new_files.items() if not self._try(self._identify, p, oid)}
        # A file that comes back in place of its numbered file is no move and no deletion.
        taken_over = self._removed & {self._home(r.target) for r in self._returned.values()}
        self.plan.unsent |= dict.fromkeys(taken_over)
        self._deleted = {key_of(gone) for gone in self._clone_state.deleted} | {
            key_of(self._bases[path]) for path in self._removed - taken_over
        }
        rest = [d for d in differences if d.path not in taken_over and d.path not in self._returned]
        moves = find_moves(rest, self._bases, self._context.blob) | self._moves
        for old_path, new_path in moves.items():
            self.plan.problems.append(
                f"{old_path}: renamed or moved to {new_path}, but the tracker names files by id; "
                "move it back, or to delete it, push that on its own"
            )
        skipped = {*moves, *moves.values(), *unknown}
        for difference in (d for d in rest if d.path not in skipped):
            self._try(self._plan_file, *difference)
        for path, returned in self._returned.items():
            self._try(self._plan_returned, path, self._blobs[path], returned)
        for path, update in self._updates.items():
            self._add_update(path, update)
        if self._context.work.was_rewritten:
            self.plan.misplaced = find_misplaced(differences, self._context.work, self._created)
        if not self.plan.problems:
            try:
                for edit, source in in_send_order(self._entries, self._new_issues):
                    self.plan.edits.append(edit)
                    self.plan.sources.append(source)
            except Unpushable as error:
                self.plan.problems.append(str(error))

    def _try(self, step: Callable[..., None], path: str, *arguments: object) -> bool:
        """Run one step for a file, and return whether it went well. If not, note the problem."""
        try:
            step(path, *arguments)
        except InvalidFile as error:
            self.plan.problems.append(str(error))
        except Unpushable as error:
            self.plan.problems.append(f"{path}: {error}")
        except RefusedTarget:
            pass
        else:
            return True
        return False

    @cached_property
    def _created(self) -> CreatedFiles:
        work = self._context.work
        return CreatedFiles(work.repository, work.tip, self._context.created_files())

    @cached_property
    def _returns(self) -> ReturnFinder:
        work, last_push = self._context.work, self._clone_state.last_push
        return ReturnFinder(work, self._created, last_push, self._may_exist, self._text)

    def _may_exist(self, key: Key | None) -> bool:
        return key is not None and (self._context.is_filtered or self._exists(key))

    def _exists(self, key: Key | None) -> bool:
        return key is not None and (key in self._pushed_paths or self._context.is_fetched(key))

    def _home(self, target: str) -> str:
        """The name that the tip has for the file with this numbered path."""
        key = key_at(target)
        return self._pushed_paths.get(key, target) if key else target

    def _move_changes(self, path: str, target: str) -> str:
        """The advice for a copy. Removing it must not leave the push with no file of the issue."""
        home, tip = self._home(target), self._context.work.tip
        restore = f"run `git checkout {tip[:12]} -- {home}`, " if home in self._removed else ""
        return f"{restore}move your changes there and remove {path}"

    def _base(self, path: str, oid: str) -> Item:
        """The issue or comment that the file at the tip stands for."""
        if pushed := self._clone_state.pushed_files.get(path):
            return pushed.state
        if (key := key_at(path)) is None:
            raise InvalidFile(path, 1, "this is not a file that the tracker wrote")
        return read_state(self._context.blob(oid), key)

    def _text(self, path: str, oid: str, *, may_be_bare: bool = True) -> SavedText:
        info = self._context.info
        return SavedText(
            self._context.blob(oid),
            path,
            is_comment=folder_of(path) is not None,
            statuses=info.statuses,
            new_status=(*info.ready_statuses, *info.statuses)[0],
            custom_fields=self._context.custom_fields,
            may_be_bare=may_be_bare,
            issue_named=self._names,
        )

    def _identify(self, path: str, oid: str) -> None:
        """Find out whether a file that the tip lacks is new, and which issue it belongs to."""
        is_issue = folder_of(path) is None
        if is_issue:
            self._issues[path] = None
        if any("\ud800" <= char <= "\udfff" for char in path):
            raise Unpushable("the file's name is not UTF-8; rename it")
        if not is_issue and not self._context.info.comments:
            raise Unpushable("this tracker has no comments; put the text in the issue's body")
        issue = None if is_issue else self._links.issue_of_comment(path, oid)
        if returned := self._find_returned(path, oid, issue):
            key = key_at(returned.target)
            assert key is not None
            if not self._exists(key):
                fate = "outside the filter or deleted" if self._may_exist(key) else "deleted"
                raise Unpushable(
                    f"this was already created as {key.label}, which is {fate}; remove {path}, "
                    "or to create it again, give it another name"
                )
            self._returned[path] = returned
            if is_issue:
                self._issues[path] = key.issue_id
        elif is_issue:
            link = self._issues[path] = NewIssue(len(self._new_issues)).link
            self._new_issues[link] = path
        elif issue and (
            issue < 0 or issue in self._context.outside_ids or self._exists(Key(issue))
        ):
            self._comment_issues[path] = issue
        else:
            raise Unpushable(
                f"there is no issue {folder_of(path)}.md; move the comment to its issue's folder"
            )

    def _find_returned(self, path: str, oid: str, issue: int | None) -> Returned | None:
        # The user may have made the rename that a fetch has put off.
        home = self._home(path)
        if home in self._removed and any(r.target == path for r in self._created.named(home)):
            pushed = self._clone_state.pushed_files[home].blob
            if self._returns.revises(self._text(path, oid), pushed):
                return Returned(path, pushed)
        try:
            return self._returns.find(path, oid, issue, self._removed)
        except AlreadyCreated as error:
            if error.key is None or (home := self._home(path_for(error.key))) not in self._removed:
                raise
            self._moves[home] = path  # This is the issue's only file, so it is no copy to remove.
            raise RefusedTarget from error

    def _plan_file(self, path: str, old: TreeEntry | None, new: TreeEntry | None) -> None:
        if old and new and old.oid == new.oid and old.is_file == new.is_file:
            return
        if old and (base := self._bases.get(path)):
            if new is None:
                self._remove(path, base)
            elif new.is_file:
                self._update(path, old.oid, new.oid, base)
            else:
                raise Unpushable("this must stay a regular file; restore it")
        elif old and (target := self._clone_state.duplicates.get(path)):
            if new is None:
                self.plan.unsent[path] = None
            elif new.is_file and self._returns.revises(self._text(path, new.oid), old.oid):
                self._returned[path] = Returned(target, old.oid)
            else:
                raise Unpushable(
                    f"this is a copy of {self._home(target)}; {self._move_changes(path, target)}"
                )
        elif new and _is_tracker_file(path, new):
            self._create(path, new.oid)
        elif not old:
            self.plan.local.append(path)

    def _create(self, path: str, oid: str) -> None:
        text = self._text(path, oid)
        content = text.content()
        edit: Edit
        if issue := self._comment_issues.get(path):
            self._check_not_deleted(issue)
            edit = CreateComment.from_content(issue if issue > 0 else NewIssue(-1 - issue), content)
            self._entries.append((edit, SourceFile(path, oid)))
        else:
            content, links = self._links.resolve(path, oid, content, None, {})
            edit = CreateIssue(content, text.leaves_out_status)
            self._entries.append((edit, SourceFile(path, oid, links=links)))

    def _remove(self, path: str, base: Item) -> None:
        pushed = self._clone_state.pushed_files.get(path)
        if isinstance(base, Comment) and Key(base.issue_id) in self._deleted:
            self.plan.unsent[path] = None
        elif isinstance(base, Issue) and base.id in self._clone_state.outside:
            self.plan.unsent[path] = None
            self.plan.not_deleted.append(path)
        elif isinstance(base, Issue) and not self._context.info.deletes:
            closed = self._context.info.closed_statuses
            advice = f"set `status: {closed[-1]}`" if closed else "close it"
            raise Unpushable(f"this tracker cannot delete issues; restore the file and {advice}")
        elif pushed and pushed.file_content:
            self.plan.behind.append(path)
        else:
            edit = DeleteIssue(base) if isinstance(base, Issue) else DeleteComment(base)
            self._entries.append((edit, SourceFile(path)))

    def _unchanged(self, path: str, oid: str, base: Item) -> _Update:
        """The update that the file at the tip stands for, which changes nothing."""
        pushed, stored = self._clone_state.pushed_files.get(path), content_of(base)
        file_content = pushed and pushed.file_content
        return _Update(base, oid, file_content or stored, stored, pushed.links if pushed else {})

    def _update(self, path: str, old: str, oid: str, base: Item) -> None:
        if isinstance(base, Comment):
            self._check_not_deleted(base.issue_id)
        before, stored = self._unchanged(path, old, base), content_of(base)
        text = self._text(path, oid, may_be_bare=path in self._clone_state.pushed_files)
        file_content, links = self._read_edit(text, oid, base, before.file_content, before.links)
        # The tracker may have stored something other than what was pushed, which the user has not
        # seen yet. So send only what has changed in the file since that push.
        content = file_content
        if before.file_content != stored:
            merged = merge(before.file_content, file_content, stored)
            if merged.conflicts:
                self.plan.behind.append(path)
                return
            content = merged.content
        if path != path_for(key_of(base)) and self._context.work.was_rewritten:
            self._returns.check_same_file(path, old, oid, key_of(base))
        is_users = path in self._clone_state.pushed_files
        stamp_at_tip = read_stamp(self._context.blob(old)) if is_users else stamp_for(base)
        if isinstance(base, Issue) and text.stamp != stamp_at_tip:
            # The text may be a buffer that was opened before the issue's file gained fields.
            content = patched(
                content, gained_fields(content, stored, self._context.info.old_fields)
            )
        if diff(stored, content) and is_in_doubt(text.stamp, stamp_at_tip):
            self._check_doubtful(DoubtfulFile(text, base, content))
        self._updates[path] = _Update(base, oid, file_content, content, links)

    def _read_edit(
        self, text: SavedText, oid: str, item: Item, before: Content, links: dict[str, int]
    ) -> tuple[Content, dict[str, int]]:
        """Read a text as an edit of `before`, in which `links` were written as something else."""
        plain = {str(link): link for link in links_of(before) if link not in links.values()}
        base = with_content(item, before)
        content = text.content(base)
        if not text.data.lstrip().startswith(b"---") and content == replace(
            before, title=content.title, body=content.body
        ):
            return content, {}  # A bare file writes no links, and leaves them as they are.
        return self._links.resolve(text.name, oid, content, base, plain | links)

    def _plan_returned(self, path: str, oid: str, returned: Returned) -> None:
        """Merge what has changed in a file that came back into the issue or comment it made."""
        key, work = key_at(returned.target), self._context.work
        assert key is not None
        home = self._home(returned.target)
        old = work.blob_at(work.tip, home)
        if old is None or key in self._deleted:
            raise Unpushable(f"this is a copy of {returned.target}, which is deleted; remove it")
        update = self._updates.get(home) or self._unchanged(home, old, self._base(home, old))
        earlier = self._text(path, returned.base)
        as_new = None if earlier.is_copy_of(update.base) else earlier.content_or_none(None)
        written = as_new or earlier.content(update.base)
        numbers = {str(link): link for link in links_of(written)}
        settled = numbers | self._returns.links_of(path, returned.target)
        if home in self._removed and (pushed := self._clone_state.pushed_files.get(home)):
            settled |= pushed.links if pushed.blob == returned.base else {}
        before, links = self._links.resolve(path, returned.base, written, update.base, settled)
        text = self._text(path, oid)
        file_content, links = self._read_edit(text, oid, update.base, before, links)
        merged = merge(before, file_content, update.content)
        if merged.conflicts:
            raise Unpushable(
                f"this was already created as {key.label}, now {home}, which has another "
                f"{short_list(merged.conflicts)}; {self._move_changes(path, returned.target)}"
            )
        if home in self._removed:
            self._updates[path] = _Update(update.base, oid, file_content, merged.content, links)
            return
        self.plan.duplicates[path] = returned.target
        if diff(update.content, merged.content):
            update.content = merged.content
            self._updates[home] = update

    def _add_update(self, path: str, update: _Update) -> None:
        base, content = update.base, update.content
        file_content = update.file_content if diff(update.file_content, content) else None
        if not (changes := diff(content_of(base), content)):
            self.plan.unsent[path] = PushedFile(base, update.blob, file_content, links=update.links)
            return
        edit = (
            UpdateIssue(base, content)
            if isinstance(base, Issue)
            else UpdateComment.from_content(base, content)
        )
        self._entries.append((edit, SourceFile(path, update.blob, file_content, update.links)))
        if path not in self._clone_state.pushed_files:
            self._look_for_replay(path, base, changes)

    def _check_doubtful(self, file: DoubtfulFile) -> None:
        work, path = self._context.work, file.text.name
        history = read_history(work.repository, [work.tip], path, file.current)
        # What this clone made and has not fetched yet is the user's own, whatever it says now.
        is_trackers = history.versions and path == path_for(key_of(file.current))
        if is_trackers and (cause := check_target(file, history)):
            if made := self._returns.made_elsewhere(file.text):
                cause = (
                    f"your file is now {self._home(path_for(made))}, and this name belongs to "
                    f"{key_of(file.current).label}; make your changes there, and run "
                    f"`git checkout {work.tip[:12]} -- {path}`"
                )
            raise Unpushable(cause)
        if found := find_overwritten(file, history, work):
            self.plan.overwritten.append(found)

    def _look_for_replay(self, path: str, base: Item, changes: Patch) -> None:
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

    def _check_not_deleted(self, issue_id: int) -> None:
        if Key(issue_id) in self._deleted:
            raise Unpushable(f"its issue is deleted; remove it, or keep {path_for(Key(issue_id))}")
