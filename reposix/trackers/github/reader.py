"""Reading a repository.

Issues and comments are each listed with the latest update first. The URL of such a list's first
page never changes, so one conditional request tells whether anything has happened, and GitHub does
not count a 304 against the rate limit.
"""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from contextlib import aclosing
from datetime import timedelta
from typing import TypeVar

import httpx

from reposix.issue import Comment, Issue
from reposix.trackers.github.api import GitHubApi, next_page
from reposix.trackers.github.models import GitHubComment, GitHubIssue
from reposix.trackers.http import ServerFailing
from reposix.trackers.polled.collector import ChangeCollector
from reposix.trackers.polled.cursor import ListingProgress, PollCursor
from reposix.trackers.polled.reader import ListingExpired, PolledReader, ReadProgress
from reposix.trackers.polled.versions import timestamp, version_at

R = TypeVar("R", GitHubIssue, GitHubComment)

_LATEST_FIRST = "sort=updated&direction=desc&per_page=100"
_PATHS = {
    "issues": f"/issues?state=all&{_LATEST_FIRST}",
    "comments": f"/issues/comments?{_LATEST_FIRST}",
}
_REFUSAL_STATUSES = (400, 404, 410, 422)

# The stages of a full listing, which are stored in `ListingProgress.place`. The first listing
# reads `issues`, then `comments`, and goes on to `both` only if some comments are still missing.
# Later listings have only `both`, which reads the issues, and the comments of each issue whose
# count of comments differs from ours.
_ISSUES, _COMMENTS, _BOTH = "issues", "comments", "both"

# The keys of `PollCursor.marks`, which are stored. `_ISSUES` and `_COMMENTS` are keys too: each
# holds the `_page_mark` of that list's first page.
_OWED = "owed"  # How many comments the first listing still expects to find.
_TOP = "top"  # If the server may ignore `sort`: a time just after the first issue's update.
_LATER = "later"  # The `_page_mark` of the list of issues that were updated since `_TOP`.
_DISCUSSED = "discussed"  # The numbers of the latest issues that have comments.

# The start of a `_page_mark` for a page that has no ETag. On its own, it matches no page.
_DIGEST = "sha256:"
# The values of `marks[_COMMENTS]` when the repository-wide comment list cannot be used. If the
# server lacks that list, a full listing asks each issue for its comments. If the list fails, as
# very long ones do, that would take too many requests, so only the counts are compared.
_MISSING, _FAILING = "missing", "failing"


class GitHubReader(PolledReader):
    """Lists and polls the issues and comments of one repository."""

    def __init__(self, api: GitHubApi) -> None:
        super().__init__(api)
        self._api = api

    async def fetch(self, number: int) -> GitHubIssue | None:
        """Fetch an issue. None if it was deleted or transferred, or is a pull request."""
        response = await self._api.get(f"/issues/{number}")
        if response.status_code in (404, 410):
            await self._api.repository()
            return None
        raw = self._api.json(response, GitHubIssue)
        # A transferred issue and a renamed repository both redirect.
        was_redirected = response.url.path != f"{self._api.base}/issues/{number}"
        if was_redirected and raw.repository_url != (await self._api.repository()).url:
            return None
        return raw if raw.is_issue and raw.number == number else None

    async def issue(self, issue_id: int) -> Issue | None:
        raw = await self.fetch(issue_id)
        return None if raw is None else await self.with_blockers(raw)

    async def with_blockers(self, raw: GitHubIssue) -> Issue:
        """The issue, with its blockers in this repository."""
        if not raw.blockers:
            return raw.to_issue(())
        response = await self._api.get(f"/issues/{raw.number}/dependencies/blocked_by?per_page=100")
        is_gone = response.status_code in (404, 410)
        blockers = [] if is_gone else await self._api.all_items(response, GitHubIssue)
        return raw.to_issue(
            [one.number for one in blockers if one.repository_url == raw.repository_url]
        )

    async def comments(self, issue_id: int) -> Sequence[Comment] | None:
        path = f"/issues/{issue_id}/comments"
        response = await self._api.get(f"{path}?per_page=100")
        is_plain = response.is_success and response.url.path == self._api.base + path
        if not is_plain and await self.fetch(issue_id) is None:
            return None
        return [raw.to_comment() for raw in await self._api.all_items(response, GitHubComment)]

    async def _list_page(
        self, listing: ListingProgress, marks: dict[str, str], collector: ChangeCollector
    ) -> ReadProgress:
        stage, _, url = listing.place.partition(" ")
        stage, marks = stage or (_ISSUES if listing.first else _BOTH), dict(marks)
        if stage == _COMMENTS:
            return await self._list_comments(url, marks, collector)
        response = await (self._api.request("GET", url) if url else self._api.get(_PATHS[_ISSUES]))
        if url and response.status_code in _REFUSAL_STATUSES:
            raise ListingExpired from self._api.error(response)
        listed = self._api.json(response, list[GitHubIssue])
        if stage == _ISSUES and not url:
            marks = {_ISSUES: _page_mark(response), _OWED: "0"}
            marks |= _first_page_marks(response, listed)
        for raw in _issues_among(listed):
            await collector.add_issue(await self.with_blockers(raw), raw.creator)
            if stage == _ISSUES:
                held = collector.local.comments(raw.number)
                _add_expected_comments(marks, raw.comments + len(held))
            else:
                may_differ = marks.get(_COMMENTS) == _MISSING
                await _collect_comments(raw, (), collector, may_differ=may_differ)
        if next_url := next_page(response):
            place: str | None = f"{stage} {next_url}"
        else:
            place = _COMMENTS if stage == _ISSUES and marks[_OWED] != "0" else None
            if not listing.first:
                marks.pop(_COMMENTS, None)  # A list that failed gets another chance.
        return ReadProgress(
            marks, _newest_version(listed), ids=[raw.number for raw in listed], place=place
        )

    async def _list_comments(
        self, url: str, marks: dict[str, str], collector: ChangeCollector
    ) -> ReadProgress:
        """Read one page of the repository-wide comment list, during the first full listing."""
        try:
            response = await self._api.request("GET", url or self._api.base + _PATHS[_COMMENTS])
        except ServerFailing:
            response = None
        if response is None or response.status_code in _REFUSAL_STATUSES:
            # Very long lists are cut off; their first pages still serve for polling.
            return ReadProgress(
                marks if url else marks | {_COMMENTS: _unusable_list_mark(response)}, place=_BOTH
            )
        page = self._api.json(response, list[GitHubComment])
        listed, held = _by_issue(page), collector.issue_ids()
        for issue_id in sorted(listed.keys() & held):
            await collector.add_comments(issue_id, listed[issue_id], None)
        _add_expected_comments(marks, -len(collector.changes))
        if not url:
            marks[_COMMENTS] = _page_mark(response) if _is_sorted(page) else _DIGEST
        if next_url := next_page(response):
            return ReadProgress(marks, place=f"{_COMMENTS} {next_url}")
        return ReadProgress(marks, place=None if marks[_OWED] == "0" else _BOTH)

    async def _poll(self, cursor: PollCursor, collector: ChangeCollector) -> ReadProgress:
        marks, since = dict(cursor.marks), cursor.since
        first = await self._get_if_changed(_ISSUES, marks)
        began = self._api.now()
        if first:
            marks |= _first_page_marks(first, self._api.json(first, list[GitHubIssue]))
        if await self._hides_later_changes(marks):
            first = first or await self._api.get(_PATHS[_ISSUES])
            listed, is_all = await self._api.all_items(first, GitHubIssue), True
        elif first:
            listed, is_all = await self._read_back_to(since, first, GitHubIssue)
        else:
            listed, is_all = [], False
        issues = _issues_among(listed)
        for raw in issues:
            issue = await self._with_cached_blockers(raw, since, collector)
            await collector.add_issue(issue, raw.creator)
        if first:
            above = 0 if is_all else _highest_unchecked_id(listed)
            await collector.refetch_unlisted({raw.number for raw in listed}, above)
        recent = await self._recent_comments(since, marks)
        discussed = {int(n) for n in marks.get(_DISCUSSED, "").split()} if recent is None else set()
        for raw in issues:
            if raw.number not in discussed:
                may_differ = recent is None and raw.updated_at.timestamp() >= since
                own_comments = recent.pop(raw.number, ()) if recent else ()
                await _collect_comments(raw, own_comments, collector, may_differ=may_differ)
        for issue_id in sorted(discussed):
            if collector.has_issue(issue_id):
                await collector.refetch_comments(issue_id)
        if recent:
            for issue_id in sorted(recent.keys() & collector.issue_ids()):
                await collector.add_comments(issue_id, recent[issue_id], None)
        return ReadProgress(marks, _newest_version(listed), began)

    async def _hides_later_changes(self, marks: dict[str, str]) -> bool:
        """Whether an issue was updated after the top of the first page, so `sort` was ignored."""
        if not (top := marks.get(_TOP)):
            return False
        path = f"/issues?state=all&since={top}&per_page=1"
        answer = await self._get_if_changed(_LATER, marks, path)
        if answer is None or not self._api.json(answer, list[GitHubIssue]):
            return False
        del marks[_LATER]
        return True

    async def _with_cached_blockers(
        self, raw: GitHubIssue, since: int, collector: ChangeCollector
    ) -> Issue:
        """Like `with_blockers`, but reuses the caller's blockers if the issue looks unchanged."""
        if raw.blockers and raw.updated_at.timestamp() < since:
            held = collector.local.issue(raw.number)
            if held is not None and len(held.content.blocked_by) == raw.blockers:
                return raw.to_issue(held.content.blocked_by)
        return await self.with_blockers(raw)

    async def _recent_comments(
        self, since: int, marks: dict[str, str]
    ) -> dict[int, list[Comment]] | None:
        """The comments updated since `since`, by issue.

        None if the repository-wide list cannot be used, so that each issue must be asked for its
        comments.
        """
        if marks.get(_COMMENTS) in (_MISSING, _FAILING):
            return None
        try:
            if (first := await self._get_if_changed(_COMMENTS, marks)) is None:
                return {}
            if first.status_code not in _REFUSAL_STATUSES:
                listed, _ = await self._read_back_to(since, first, GitHubComment)
                if not _is_sorted(listed):
                    marks[_COMMENTS] = _DIGEST
                return _by_issue([raw for raw in listed if raw.updated_at.timestamp() >= since])
        except ServerFailing:
            first = None
        marks[_COMMENTS] = _unusable_list_mark(first)
        return None

    async def _get_if_changed(
        self, kind: str, marks: dict[str, str], path: str = ""
    ) -> httpx.Response | None:
        """The first page of a list, or None if it matches `marks[kind]`. Updates that mark."""
        mark = marks.get(kind, _DIGEST)
        headers = {} if mark.startswith(_DIGEST) else {"If-None-Match": mark}
        response = await self._api.get(path or _PATHS[kind], headers=headers)
        if response.status_code == 304:
            return None
        marks[kind] = _page_mark(response)
        return None if response.is_success and marks[kind] == mark else response

    async def _read_back_to(
        self, since: int, first: httpx.Response, shape: type[R]
    ) -> tuple[list[R], bool]:
        """Read pages until one reaches back before `since`.

        Returns their items, and whether those are the whole list.
        """
        listed: list[R] = []
        async with aclosing(self._api.pages(first, shape)) as pages:
            async for page in pages:
                listed += page
                if page and page[-1].updated_at.timestamp() < since and _is_sorted(listed):
                    return listed, next_page(first) is None
        return listed, True


async def _collect_comments(
    raw: GitHubIssue, listed: Sequence[Comment], collector: ChangeCollector, *, may_differ: bool
) -> None:
    """Pass on an issue's listed comments, or fetch them all if an edit may not be listed."""
    if may_differ and raw.comments:
        await collector.refetch_comments(raw.number)
    else:
        await collector.add_comments(raw.number, listed, raw.comments)


def _first_page_marks(response: httpx.Response, page: Sequence[GitHubIssue]) -> dict[str, str]:
    """The marks for the extra requests that a poll needs, given the first page of issues.

    A page that is also in the order of creation may come from a server that ignores `sort`. `_TOP`
    then makes polls ask whether anything was updated after the page's first issue.

    Editing a comment may not change its issue's update time. `_DISCUSSED` names the latest issues
    with comments, which polls read again if the server has no repository-wide comment list. It
    names only as many as keep an idle poll to three requests.
    """
    if not _is_sorted(page):
        return {_ISSUES: _DIGEST, _TOP: "", _DISCUSSED: ""}
    is_in_doubt = bool(page) and next_page(response) is not None and _is_by_id(page)
    discussed = [str(raw.number) for raw in page if raw.is_issue and raw.comments]
    return {
        _TOP: timestamp(page[0].updated_at + timedelta(seconds=1)) if is_in_doubt else "",
        _DISCUSSED: " ".join(discussed[: 1 if is_in_doubt else 2]),
    }


def _is_by_id(listed: Sequence[GitHubIssue] | Sequence[GitHubComment]) -> bool:
    ids = [raw.id for raw in listed]
    return ids in (sorted(ids), sorted(ids, reverse=True))


def _is_sorted(listed: Sequence[GitHubIssue] | Sequence[GitHubComment]) -> bool:
    """Whether a list has the latest update first, so that its later pages hold only older items.

    False only if the server clearly ignored `sort` or `direction`. Any other disorder is taken for
    a list that lags, because reading every page is expensive.
    """
    times = [raw.updated_at for raw in listed]
    if times == sorted(times, reverse=True):
        return True
    return times != sorted(times) and not _is_by_id(listed)


def _issues_among(listed: Sequence[GitHubIssue]) -> list[GitHubIssue]:
    """Oldest first, each once, and no pull request."""
    return list({raw.number: raw for raw in reversed(listed) if raw.is_issue}.values())


def _by_issue(listed: Sequence[GitHubComment]) -> dict[int, list[Comment]]:
    grouped = defaultdict(list)
    for comment in (raw.to_comment() for raw in reversed(listed)):
        grouped[comment.issue_id].append(comment)
    return grouped


def _highest_unchecked_id(listed: Sequence[GitHubIssue]) -> int:
    """The issue number above which every existing issue must be in `listed`.

    Issues with higher numbers were created, and so updated, within the time that `listed` covers.
    """
    oldest = min(raw.updated_at for raw in listed)
    highest = max(raw.number for raw in listed)
    return min((raw.number for raw in listed if raw.created_at > oldest), default=highest)


def _newest_version(listed: Sequence[GitHubIssue]) -> int:
    return max((version_at(raw.updated_at) for raw in listed), default=0)


def _add_expected_comments(marks: dict[str, str], comments: int) -> None:
    marks[_OWED] = str(int(marks[_OWED]) + comments)


def _unusable_list_mark(response: httpx.Response | None) -> str:
    return _MISSING if response is not None and response.status_code == 404 else _FAILING


def _page_mark(response: httpx.Response) -> str:
    """A text that changes when the page does: its ETag, or else a digest of its body."""
    etag: str = response.headers.get("ETag", "")
    if etag and etag.isascii():
        return etag
    return _DIGEST + hashlib.sha256(response.content).hexdigest()[:32]
