"""Recognising a new file in a push as one that an earlier push has already created.

A file is the same issue until its rename reaches the branch that holds it. So the question is
never when the file was written, but whether the commit that it was written in had the rename.
"""

from collections import defaultdict
from collections.abc import Callable, Container
from functools import cached_property
from typing import NamedTuple

from git_remote_reposix.git.local_work import AUTHORSHIP, FileChange, LocalWork
from git_remote_reposix.paths import key_at, path_for
from git_remote_reposix.push.refusal import Unpushable
from git_remote_reposix.state.records import CreatedFile
from git_remote_reposix.state.replays import CreatedFiles, fingerprint_of
from git_remote_reposix.state.store import StateStore
from reposix.issue import Comment, Issue, Key
from reposix.saves import Creation, SavedText, choose_creation

_MAX_AUTHORSHIPS = 100


class Returned(NamedTuple):
    """A file that is back under the name that made an issue or comment."""

    target: str  # The numbered path of that issue or comment.
    base: str  # The blob that the file was written from.


class AlreadyCreated(Unpushable):
    """A file seems to repeat `key`, but cannot be taken for an edit of it."""

    def __init__(self, path: str, record: CreatedFile) -> None:
        self.key = key = key_at(record.target)
        what = f"{key.label}, now {record.target}" if key else "a file that is now named by id"
        other = "name" if record.path == path else "text" if "/" in path else "title"
        super().__init__(
            f"this was already created as {what}; move any changes there and remove {path}, "
            f"or if it really is new, give it another {other}"
        )


class ReturnFinder:
    """Finds what the new files of one push have already made.

    `exists` says whether the clone has an issue or comment, and `read` gives the text of a blob.
    """

    def __init__(
        self,
        work: LocalWork,
        created: CreatedFiles,
        last_push: str,
        exists: Callable[[Key | None], bool],
        read: Callable[[str, str], SavedText],
    ) -> None:
        self._work = work
        self._created = created
        self._last_push = last_push
        self._exists = exists
        self._read = read

    def find(
        self, path: str, blob: str, issue_id: int | None, removed: Container[str]
    ) -> Returned | None:
        """What the file made before, or None if it is new. Raise `Unpushable` if that is in doubt.

        `issue_id` is the issue of a comment. `removed` has the paths that the push removes.
        """
        text = self._read(path, blob)
        content = text.content_or_none(None)
        fingerprint = content and fingerprint_of(
            issue_id, content.body if text.is_comment else content.title
        )
        records = [
            record
            for record in self._created.named(path)
            if (key := key_at(record.target)) and issue_id in (None, key.issue_id)
        ]
        if records:
            lineage = list(self._work.lineage(path, blob))
            found = self._by_descent(path, lineage) or self._by_content(text, lineage, records)
            # After `git reset --soft origin/main`, the commit takes the rename back.
            if not found and records[0].target in removed and records[0].blob == blob:
                found = records[0], blob
            if found and found[0] in records:
                record, base = found
                pushed = {r.blob for r in records if r.target == record.target}
                earlier = (blob, *(change.old for change in lineage))
                base = next((b for b in earlier if b and b in pushed), base)
                return Returned(record.target, base)
            texts = {blob, *(change.old for change in lineage if change.old)}
            if unfinished := next((r for r in records if r.whole_blob in texts), None):
                raise AlreadyCreated(path, unfinished)
        if suspect := self._suspect(path, blob, fingerprint or ""):
            raise AlreadyCreated(path, suspect)
        return None

    def links_of(self, path: str, target: str) -> dict[str, int]:
        """What the names and guessed numbers in a file stood for when it was pushed."""
        records = (r for r in reversed(self._created.named(path)) if r.target == target)
        return {written: link for record in records for written, link in record.links.items()}

    def check_same_file(self, path: str, old: str, new: str, key: Key) -> None:
        """Refuse another file of the same name, which a conflict has put in place of `old`."""
        lineage = list(self._work.lineage(path, new, until=old))
        found = self._by_descent(path, lineage)
        is_other = found is not None and found[0].target != path_for(key)
        if is_other or any(
            not change.old
            and self._work.is_pushed_in_some_form(change)
            and self._work.is_first_hand(change.commit)
            and old not in self._work.held_before(change.commit, path)
            for change in lineage
        ):
            raise Unpushable(
                f"this name is taken by {key.label}, and your file is another one; rename yours, "
                f"along with your comments on it and your links to it, and run "
                f"`git checkout {self._work.tip[:12]} -- {path}`"
            )

    def made_elsewhere(self, text: SavedText) -> Key | None:
        """What an earlier form of this text made, when it was pushed under a guessed number."""
        for record in self._created.named(text.name):
            key = key_at(record.target)
            if (
                record.target != text.name
                and self._exists(key)
                and self._work.repository.try_run("cat-file", "-e", record.blob) is not None
                and self.revises(text, record.blob)
            ):
                return key
        return None

    def _by_descent(self, path: str, lineage: list[FileChange]) -> tuple[CreatedFile, str] | None:
        """The pushed file that some edit in `lineage` was made to, and its blob at the time."""
        for change in lineage:
            if change.old and (record := self._created.at(path, f"{change.commit}^")):
                is_unpushed = any(other.new == change.old for other in lineage)
                if record.blob == change.old or not is_unpushed:
                    return record, change.old
        return None

    def _by_content(
        self, text: SavedText, lineage: list[FileChange], records: list[CreatedFile]
    ) -> tuple[CreatedFile, str] | None:
        """Match a file that was added again, as by an amend, a squash or a partial push."""
        work, path = self._work, text.name
        changes = dict.fromkeys([*lineage, *work.originals(path)])
        pushed = {record.blob for record in records}
        for record in records:
            # A leftover from before the push is no evidence, since the same text may be new again.
            before = [
                change
                for change in changes
                if (change.new not in pushed or work.is_in_use(change))
                and self._created.is_unseen(record, change.commit)
            ]
            if not before:
                break
            if any(change.new == record.blob for change in before if change in lineage):
                return record, record.blob
            # Another branch may add another file of that name. This one had the pushed file.
            rewrites = [c for c in before if record.blob in work.held_before(c.commit, path)]
            if rewrites and self.revises(text, record.blob):
                return record, record.blob
            if any(change in lineage for change in rewrites):
                raise AlreadyCreated(path, record)
        return None

    def revises(self, text: SavedText, blob: str) -> bool:
        """Whether `text` keeps enough of an earlier blob to be a revision of it."""
        earlier = self._read(text.name, blob).content_or_none(None)
        if earlier is None:
            return False
        item = (
            Comment(0, 0, 0, "", "", "", earlier.body)
            if text.is_comment
            else Issue(0, 0, "", "", earlier)
        )
        return choose_creation(text, [Creation(item, by_this_process=True)]) is not None

    @cached_property
    def _by_fingerprint(self) -> dict[str, list[CreatedFile]]:
        found = defaultdict(list)
        for record in reversed(self._created.records):
            if record.fingerprint:
                found[record.fingerprint].append(record)
        return found

    @cached_property
    def _of_unknown_target(self) -> dict[str, CreatedFile]:
        records = (r for r in self._created.records if not r.target and not r.commit)
        return {r.path: r for r in records if r.last_push == self._last_push}

    def _suspect(self, path: str, blob: str, fingerprint: str) -> CreatedFile | None:
        """What this file may repeat, although it cannot be taken for the same file."""
        work = self._work
        for record in self._by_fingerprint.get(fingerprint, [])[:_MAX_AUTHORSHIPS]:
            if not self._exists(key_at(record.target)):
                continue
            if not record.path:  # The state was rebuilt.
                is_suspect = record.last_push == self._last_push
            elif record.path == path:
                is_suspect = self._is_picked_again(path)
            else:
                is_suspect = any(
                    self._created.is_unseen(record, change.commit)
                    and record.blob in work.held_before(change.commit, record.path)
                    and not work.blob_at(change.commit, record.path)
                    for change in work.lineage(path, blob)
                )
            if is_suspect:
                return record
        return self._of_unknown_target.get(path)

    def _is_picked_again(self, path: str) -> bool:
        """Whether the commit that adds the file is a copy of one that was pushed."""
        work = self._work
        options = ("--no-commit-header", f"--format={AUTHORSHIP}", f"-{_MAX_AUTHORSHIPS}")
        pushed = work.repository.run("rev-list", *options, work.tip, "--", f":(top,literal){path}")
        return any(
            change.authorship in pushed.split("\n")
            and not work.is_written_on_this_branch(change.authorship)
            for change in work.pushed(path)
        )


def dropped_removals(store: StateStore, commit: str) -> list[str]:
    """Warnings for removals under an old name, which git drops if it meets them after a rename."""
    repository, tip, last_push = (
        store.repository,
        store.clone_state.tip,
        store.clone_state.last_push,
    )
    if tip is None:
        return []
    work = LocalWork(repository, tip, commit)
    created = CreatedFiles(repository, tip, store.created_files())
    found = {}
    for record in created.records:
        if record.last_push != last_push or not record.commit or record.path == record.target:
            continue
        for change in work.all_changes.get(record.path, ()):
            if (
                not change.new
                and created.at(record.path, f"{change.commit}^") == record
                and not work.blob_at(f"{change.commit}^", record.target)
                and work.blob_at(work.commit, record.target)
            ):
                found[record.target] = (
                    f"{record.path}: commit {change.commit[:7]} removed this, but it is now "
                    f"{record.target}, which stays; to delete it, run `git rm {record.target}`"
                )
    return list(found.values())
