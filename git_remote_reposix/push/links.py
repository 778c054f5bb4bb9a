"""Which issue a writer meant by a link or a comment folder.

A file's name stands for the issue that the file makes or made. So does a number that a new file has
as its name or its `id:`, whatever number the tracker gives it. Names and numbers are read as of the
commit that they were written in, since a pull may have given them to other issues.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property

from git_remote_reposix.console import short_list
from git_remote_reposix.git.local_work import FileChange, LocalWork
from git_remote_reposix.link_names import LinkNames, links_of, relinked
from git_remote_reposix.paths import comments_folder, folder_of, key_at, number_in, path_for
from git_remote_reposix.push.refusal import Unpushable
from git_remote_reposix.state.records import CreatedFile
from git_remote_reposix.state.replays import CreatedFiles, guessed_numbers
from reposix.issue import Content, Item, Key
from reposix.saves import SavedText
from reposix.terminal import printable


class RefusedTarget(Exception):
    """A file, or one that it links to, is refused elsewhere, so there is nothing more to report."""


class LinkResolver:
    """Turns the names and numbers in the files of one push into issues.

    `issues` has the issue for each new file in the pushed commit, pushed before or not: an id, a
    `NewIssue.link`, or None if the file is refused. `blobs` has their texts. `is_fetched` says
    whether the tip has the tracker's own file of an issue.
    """

    def __init__(
        self,
        work: LocalWork,
        created: Callable[[], CreatedFiles],
        issues: Mapping[str, int | None],
        blobs: Mapping[str, str],
        is_fetched: Callable[[Key], bool],
        read: Callable[[str, str], SavedText],
        names: LinkNames,
    ) -> None:
        self._work = work
        self._created = created
        self._issues = issues
        self._blobs = blobs
        self._is_fetched = is_fetched
        self._read = read
        self._names = names
        self._fork = cache(
            lambda commit: work.repository.try_run("merge-base", commit, work.tip) or commit
        )

    def resolve(
        self, path: str, blob: str, content: Content, base: Item | None, settled: Mapping[str, int]
    ) -> tuple[Content, dict[str, int]]:
        """Give `content` its real links. Also return those that are written as something else.

        `settled` has the links that keep their meaning, because the file had them before.
        """
        meanings = {}

        def issue_of(link: int) -> int:
            written = self._names.written(link)

            def has_link(oid: str | None) -> bool:
                found = self._read(path, oid).content_or_none(base) if oid else None
                return found is not None and link in links_of(found)

            issue = settled.get(written) or self._meaning(
                written, path, blob, lambda c: has_link(c.new) and not has_link(c.old)
            )
            if issue is None:
                raise Unpushable(
                    f'no issue has the file name "{printable(written, 60)}"; add that file, or '
                    "use the issue's id"
                )
            if issue != link:
                meanings[written] = issue
            return issue

        return relinked(content, issue_of), meanings

    def issue_of_comment(self, path: str, blob: str) -> int | None:
        """The issue that a comment's folder stands for, or None if it is no name or number."""
        folder = str(folder_of(path))
        name = f"{folder}.md"
        number = number_in(name)
        written = (
            name if number is None or (name in self._issues and not key_at(name)) else str(number)
        )
        return self._meaning(written, path, blob, lambda change: change.new is not None)

    def _meaning(
        self, written: str, path: str, blob: str, wrote_it: Callable[[FileChange], bool]
    ) -> int | None:
        self._check_written_after_rename(written, path, blob)
        origins = (change.commit for change in self._origins(path, blob) if wrote_it(change))
        if written.isdigit():
            return self._by_number(int(written), path, origins)
        return self._by_name(written, path, origins)

    def _check_written_after_rename(self, written: str, path: str, blob: str) -> None:
        """Refuse a guessed number in a text that was uncommitted when it went to another issue."""
        number = int(written) if written.isdigit() else number_in(written)
        for record in self._guessed_before.get(number, ()) if number else ():
            if blob in record.uncommitted and self._work.blob_at(self._work.commit, record.target):
                mine = _issue_id(record)
                step = f"move it to {comments_folder(mine)}" if folder_of(path) else f"write {mine}"
                raise Unpushable(
                    f"{written} was your own {record.path} when you wrote this, and is another "
                    f"issue now; for yours, {step}; for the other, add a blank line to this file"
                )

    def _origins(self, path: str, blob: str) -> Iterator[FileChange]:
        """The changes that may have written this file's text, under its name or an earlier one."""
        work = self._work
        yield from filter(work.is_in_use, work.lineage(path, blob))
        yield from work.originals(path)
        for old_name in {r.path for r in self._created().records if r.target == path} - {path}:
            for change in work.pushed_in_some_form.get(old_name, ()):
                record = self._created().at(old_name, change.commit)
                if record and record.target == path:
                    yield change

    def _by_name(self, name: str, path: str, origins: Iterator[str]) -> int | None:
        created = self._created()
        records = created.named(name)
        at_tip = self._work.blob_at(self._work.tip, name)
        commits = list(origins) if records or at_tip else []
        if at_tip or name not in self._issues:
            owners = {at_tip, *(record.blob for record in records)}
            for commit in commits:
                self._check_same_file(name, path, commit, owners)
        for commit in commits:
            if record := created.at(name, commit):
                return _issue_id(record)
        if name in self._issues:
            return self._of_file(name)
        if (key := key_at(name)) and self._is_fetched(key):
            return key.issue_id
        seen = (r for r in records if not any(created.is_unseen(r, c) for c in commits))
        record = next(seen, records[0] if records else None)
        return _issue_id(record) if record else None

    def _check_same_file(self, name: str, path: str, commit: str, owners: set[str | None]) -> None:
        """Refuse a name that was a new file's in `commit`, and has gone to another file since.

        `owners` has the blobs that were pushed or fetched under that name.
        """
        work = self._work
        if not self._is_new_in(commit, name) or work.blob_at(commit, name) in owners:
            return
        if any(
            change.new in owners
            and self._is_new_in(change.commit, name)
            and work.repository.is_ancestor(commit, change.commit)
            for change in work.all_changes.get(name, ())
        ):
            return
        now = self._renamed(name, commit)
        if folder_of(path):
            folder = f"comments/{now.removesuffix('.md')}/" if now else "the folder of its new name"
            step = f"for your file, move the comment to {folder}; for the other, rename the comment"
        else:
            step = f"for your file, write {now or 'its new name'}; for the other, write its id"
        raise Unpushable(
            f"{name} was your own new file when you wrote this, and another issue has taken that "
            f"name; {step}"
        )

    def _is_new_in(self, commit: str, name: str) -> bool:
        """Whether `commit` has a file of this name that does not come from the tip's history."""
        work = self._work
        return bool(work.blob_at(commit, name)) and not work.blob_at(self._fork(commit), name)

    def _renamed(self, name: str, commit: str) -> str | None:
        """The new file in the push that has the title which `name` had in `commit`, if only one."""

        def title(path: str, blob: str | None) -> str | None:
            content = self._read(path, blob).content_or_none(None) if blob else None
            return content.title if content else None

        wanted = title(name, self._work.blob_at(commit, name))
        others = (n for n in self._issues if n != name and not self._work.blob_at(commit, n))
        found = [other for other in others if title(other, self._blobs.get(other)) == wanted]
        return found[0] if wanted and len(found) == 1 else None

    def _by_number(self, number: int, path: str, written_in: Iterator[str]) -> int:
        own_name = path_for(Key(number))
        records = self._guessed_before.get(number, [])
        origins = list(written_in) if records or number in self._guessed_now else []
        for commit in origins if records else ():
            held = dict(self._guesses_in(commit, number, records))
            held.pop(path, None)
            if held:
                has_both = own_name not in held and self._work.blob_at(commit, own_name)
                made = next(iter(held.values()))
                if (
                    made is None
                    or len(held) > 1
                    or (has_both and made.target != own_name)
                    or (made.target != own_name and self._may_know_of(number, path, commit))
                ):
                    choices = {
                        name: _issue_id(record) if record else self._renamed(name, commit)
                        for name, record in held.items()
                    }
                    raise self._ambiguous(number, path, choices)
                return _issue_id(made)
        # No issue links to itself, so a file's own `id:` does not count.
        files = [name for name in self._guessed_now.get(number, ()) if name != path]
        if not files or [self._issues[name] for name in files] == [number]:
            return number
        is_taken = self._is_fetched(Key(number)) or (
            number in self._issues.values()
            and (not origins or any(self._may_know_of(number, path, commit) for commit in origins))
        )
        if len(files) > 1 or is_taken:
            ids = {name: self._issues[name] or 0 for name in files}
            raise self._ambiguous(number, path, {n: i if i > 0 else n for n, i in ids.items()})
        return self._of_file(files[0])

    def _may_know_of(self, number: int, path: str, commit: str) -> bool:
        """Whether `commit` may have been written after a push from this clone made that issue."""
        before, created, target = f"{commit}^", self._created(), path_for(Key(number))
        work = self._work
        pushed = {n: self._blobs.get(n) for n, issue in self._issues.items() if issue == number}
        renamed = {r.path: r.blob for r in created.records if r.target == target}
        if any(work.blob_at(before, name) for name in pushed) or any(
            (made := created.at(name, before)) and made.target == target for name in renamed
        ):
            return True
        # An amend adds the pushed files again, and may add a comment that was pushed with them.
        if folder_of(path) and work.held_before(commit, path):
            return False
        return any(blob in work.held_before(commit, n) for n, blob in (pushed | renamed).items())

    def _ambiguous(
        self, number: int, path: str, choices: Mapping[str, int | str | None]
    ) -> Unpushable:
        """`choices` has, for each file with this number, its issue or else its name in the push."""

        def file_of(choice: int | str | None) -> str:
            if not isinstance(choice, int):
                return choice or "its present name"
            names = (name for name, issue in self._issues.items() if issue == choice)
            return next(names, path_for(Key(choice)))

        mine = " or ".join(map(file_of, choices.values()))
        ids = [choice for choice in choices.values() if isinstance(choice, int)]
        if not folder_of(path):
            step = f"write {file_of(number)} for the tracker's issue, or {mine} for yours"
        elif len(ids) == len(choices):
            step = (
                "run `git pull --rebase`, then give the comment another file name, in "
                f"{comments_folder(number)} for the tracker's issue or in "
                f"{' or '.join(map(comments_folder, ids))} for yours"
            )
        else:
            step = (
                f"for a new file, move the comment to the folder named after {mine}; for the "
                "tracker's issue, take the number out of the new file and rename the comment"
            )
        return Unpushable(
            f"{number} may mean the tracker's issue {number} or your new {short_list(choices)}; "
            f"{step}"
        )

    def _guesses_in(
        self, commit: str, number: int, records: list[CreatedFile]
    ) -> Iterator[tuple[str, CreatedFile | None]]:
        """The new files in `commit` that had this number, each with what it made, if known."""
        work, created = self._work, self._created()
        for name in {record.path for record in records if created.is_unseen(record, commit)}:
            if (blob := work.blob_at(commit, name)) is None:
                continue
            if made := created.at(name, commit):
                if number in guessed_numbers(made):
                    yield name, made
            elif name not in self._issues:  # Otherwise the file is still new.
                numbers = number_in(name), self._read(name, blob).stamp.id
                if number in numbers and self._is_new_in(commit, name):
                    yield name, None

    def _of_file(self, name: str) -> int:
        if (issue := self._issues[name]) is None:
            raise RefusedTarget
        return issue

    @cached_property
    def _guessed_now(self) -> dict[int, list[str]]:
        """The new files in the pushed commit, by the numbers in their names and `id:` lines."""
        found = defaultdict(list)
        for name in self._issues:
            if blob := self._blobs.get(name):
                for number in {number_in(name), self._read(name, blob).stamp.id}:
                    found[number or 0].append(name)
        return found

    @cached_property
    def _guessed_before(self) -> dict[int, list[CreatedFile]]:
        """The same for files that a fetch has replaced, where the guess was wrong."""
        found = defaultdict(list)
        for record in self._created().records:
            for number in guessed_numbers(record) if "/" not in record.path else ():
                if record.target != path_for(Key(number)):
                    found[number].append(record)
        return found


def _issue_id(record: CreatedFile) -> int:
    key = key_at(record.target)
    assert key is not None
    return key.issue_id
