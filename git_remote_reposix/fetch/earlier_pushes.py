"""Finding out which commits were pushed, when the repository has no record of its pushes.

That is so in a clone of a backup. Some commits after the last fetched one may have been pushed, and
others not. The only evidence is what the tracker holds now. A commit that is wrongly taken for
pushed would be lost, so in doubt it counts as unpushed.
"""

from collections import defaultdict
from collections.abc import Iterator
from enum import Enum, auto

from git_remote_reposix.console import short_list, warn
from git_remote_reposix.git.repository import Difference, Repository
from git_remote_reposix.paths import folder_of, is_tracker_path, key_at, path_for
from git_remote_reposix.state.records import CreatedFile
from git_remote_reposix.state.replays import fingerprint_of
from git_remote_reposix.state.replica import Replica, read_state
from reposix.errors import InvalidFile
from reposix.issue import Comment, Content, Issue, Key, content_of, diff
from reposix.markdown import parse_comment, parse_issue
from reposix.merge import merge
from reposix.saves import AnyName

_MAX_COMMITS = 200


class _Evidence(Enum):
    """What the tracker shows of the change to one file."""

    ARRIVED = auto()  # It holds the change.
    MISSING = auto()  # It lacks the change.
    OVERTAKEN = auto()  # It lacks the change, but may have had it before a later one.


def last_pushed(
    repository: Repository, tracker_files: Replica, fetched: str, heads: list[str], new_status: str
) -> tuple[str, list[CreatedFile]]:
    """The newest commit between `fetched` and `heads` that has reached the tracker, or `fetched`.

    A commit has if the tracker holds all its changes. An edit that may have been overtaken counts
    too if the commit adds an issue that the tracker holds, since both went in one push.

    The records returned with the commit make the next push ask about later files that resemble an
    issue which the tracker has gained.
    """
    options = ("--ancestry-path", "--topo-order", "--ignore-missing", f"--max-count={_MAX_COMMITS}")
    commits = repository.run("rev-list", *options, *heads, f"^{fetched}", "--").split()
    if not commits:
        return fetched, []
    comparison = _Comparison(repository, tracker_files, fetched, new_status)
    pushed, in_doubt = fetched, set[str]()
    for commit in commits:
        evidence = comparison.up_to(commit)
        overtaken = {path for path, found in evidence.items() if found is _Evidence.OVERTAKEN}
        in_doubt |= overtaken
        if _Evidence.MISSING in evidence.values():
            continue
        if not overtaken or any(
            old is None and path in evidence and folder_of(path) is None
            for path, old, _ in repository.differences(f"{commit}^", commit)
        ):
            pushed = commit
            break
    if in_doubt:
        warn(
            f"{short_list(sorted(in_doubt))}: the tracker lacks your change, and there is no "
            "record of whether you pushed it and someone changed it again; check after the pull"
        )
    if unpushed := sorted(
        comparison.titles.keys() - (evidence.keys() if pushed != fetched else ())
    ):
        warn(
            f"{short_list(unpushed)}: taken as not pushed yet; if the tracker has this issue under "
            "another title, remove the file before you push"
        )
    return pushed, list(comparison.suspects(unpushed))


class _Comparison:
    """Compares the changes since the commit `fetched` with the files that the tracker has now."""

    def __init__(
        self, repository: Repository, tracker_files: Replica, fetched: str, new_status: str
    ) -> None:
        self._repository = repository
        self._tracker_files = tracker_files
        self._fetched = fetched
        self._new_status = new_status
        self._old_paths = {path for path, _ in repository.files(fetched)}
        # Each title that a new issue file has had, and the gained issue that it has resembled.
        self.titles: dict[str, set[str]] = defaultdict(set)
        self._resembled: dict[str, Key] = {}
        self._by_text: dict[str, Key] = {}  # The gained issues, by title and also by body.
        self._edits: dict[Difference, _Evidence] = {}
        # The issues and comments that the tracker has gained, by title and body.
        self._gained: dict[tuple[str, str], list[tuple[Key, Content]]] = defaultdict(list)
        for path, _ in list(tracker_files.files()):
            key = None if path in self._old_paths else key_at(path)
            if key and (item := tracker_files.state(key)):
                content = content_of(item)
                self._gained[content.title, content.body].append((key, content))
                if key.comment_id is None:
                    self._by_text |= dict.fromkeys(filter(None, (content.title, content.body)), key)

    def suspects(self, paths: list[str]) -> Iterator[CreatedFile]:
        """A record for each file that has shared its title or its body with a gained issue."""
        for path in paths:
            if key := self._resembled.get(path):
                for title in self.titles[path]:
                    yield CreatedFile("", path_for(key), fingerprint_of(None, title), "", "")

    def up_to(self, commit: str) -> dict[str, _Evidence]:
        """The evidence for each issue or comment file in which `commit` differs."""
        evidence, matched = {}, dict[str, Key]()
        changes = self._repository.differences(self._fetched, commit)
        for change in sorted(changes, key=lambda c: "/" in c.path):  # Issues before comments.
            if not is_tracker_path(change.path):
                continue
            try:
                if change.old is None:
                    evidence[change.path] = self._of_new_file(change, matched)
                else:
                    found = self._edits.get(change) or self._of_edit(change)
                    evidence[change.path] = self._edits[change] = found
            except InvalidFile:
                evidence[change.path] = _Evidence.MISSING
        return evidence

    def _of_new_file(self, change: Difference, matched: dict[str, Key]) -> _Evidence:
        """Look for an item that equals the file, and that no other file has `matched`."""
        content, folder = self._content(change, None), folder_of(change.path)
        if folder is None:
            self.titles[change.path].add(content.title)
            if similar := self._by_text.get(content.title) or self._by_text.get(content.body):
                self._resembled[change.path] = similar
        issue = key_at(f"{folder}.md") if f"{folder}.md" in self._old_paths else None
        issue = issue or matched.get(f"{folder}.md")
        for key, held in self._gained.get((content.title, content.body), ()):
            is_in_place = folder is None or issue == Key(key.issue_id)
            if is_in_place and key not in matched.values() and not diff(held, content):
                matched[change.path] = key
                return _Evidence.ARRIVED
        return _Evidence.MISSING

    def _of_edit(self, change: Difference) -> _Evidence:
        if (key := key_at(change.path)) is None or change.old is None:
            return _Evidence.MISSING
        now = self._tracker_files.state(key)
        if change.new is None:
            return _Evidence.MISSING if now else _Evidence.ARRIVED
        if now is None:
            return _Evidence.OVERTAKEN
        base = read_state(self._repository.blob(change.old.oid), key)
        merged = merge(content_of(base), self._content(change, base), content_of(now))
        if not merged.conflicts and not diff(content_of(now), merged.content):
            return _Evidence.ARRIVED
        # A push and a later change would have made two versions.
        return _Evidence.OVERTAKEN if now.version > base.version + 1 else _Evidence.MISSING

    def _content(self, change: Difference, base: Issue | Comment | None) -> Content:
        if change.new is None or not change.new.is_file:
            raise InvalidFile(change.path, 1, "this is not a regular file")
        data = self._repository.blob(change.new.oid)
        if folder_of(change.path) is not None:
            comment = base if isinstance(base, Comment) else None
            return Content("", body=parse_comment(data, change.path, base=comment).body)
        return parse_issue(
            data,
            change.path,
            base=base if isinstance(base, Issue) else None,
            statuses=None,
            new_status=self._new_status,
            custom_fields=AnyName(),
        ).content
