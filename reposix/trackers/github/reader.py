"""Reading a repository.

Issues and comments are each listed with the latest update first. The first page of such a list
keeps its URL for ever, so its ETag tells in one free request whether anything has happened.
"""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from contextlib import aclosing
from datetime import timedelta
from typing import TypeVar

import httpx

from reposix.issue import Comment, Issue
from reposix.trackers.github.api import Api, next_page
from reposix.trackers.github.models import RawComment, RawIssue
from reposix.trackers.http import Failing
from reposix.trackers.polled.collector import News
from reposix.trackers.polled.cursor import Cursor, Listing
from reposix.trackers.polled.reader import Batch, PlaceLost, Reader
from reposix.trackers.polled.versions import stamp, version_at

R = TypeVar("R", RawIssue, RawComment)

_LATEST_FIRST = "sort=updated&direction=desc&per_page=100"
_PATHS = {
    "issues": f"/issues?state=all&{_LATEST_FIRST}",
    "comments": f"/issues/comments?{_LATEST_FIRST}",
}
# The marks of a repository-wide comment list that cannot be used. Very long ones fail; to ask
# each of so many issues at every full listing would cost too much, so there the counts must do.
_MISSING, _FAILING = "missing", "failing"
_DIGEST = "sha256:"  # Starts the mark of a page that came without an ETag. Alone, it fits none.
# Marks that say what a poll must ask besides the two lists; see `_first_page_marks`.
_TOP, _LATER, _DISCUSSED = "top", "later", "discussed"
_REFUSALS = (400, 404, 410, 422)

# The stages of a full listing. A first one takes `issues`, then `comments`, and goes on to `both`
# only if comments are still owed. A later one is `both`: issues, and comments where they differ.
_ISSUES, _COMMENTS, _BOTH = "issues", "comments", "both"


class GitHubReader(Reader):
    def __init__(self, api: Api) -> None:
        super().__init__(api)
        self._api = api

    async def raw(self, number: int) -> RawIssue | None:
        """None if it was deleted or transferred, or is a pull request."""
        response = await self._api.get(f"/issues/{number}")
        if response.status_code in (404, 410):
            await self._api.repository()
            return None
        raw = self._api.json(response, RawIssue)
        # A transferred issue and a renamed repository both redirect.
        was_redirected = response.url.path != f"{self._api.base}/issues/{number}"
        if was_redirected and raw.repository_url != (await self._api.repository()).url:
            return None
        return raw if raw.is_issue and raw.number == number else None

    async def issue(self, issue_id: int) -> Issue | None:
        raw = await self.raw(issue_id)
        return None if raw is None else await self.complete(raw)

    async def complete(self, raw: RawIssue) -> Issue:
        """The issue, with its blockers in this repository."""
        if not raw.blockers:
            return raw.issue(())
        response = await self._api.get(f"/issues/{raw.number}/dependencies/blocked_by?per_page=100")
        is_gone = response.status_code in (404, 410)
        blockers = [] if is_gone else await self._api.every(response, RawIssue)
        return raw.issue(
            [one.number for one in blockers if one.repository_url == raw.repository_url]
        )

    async def comments(self, issue_id: int) -> Sequence[Comment] | None:
        path = f"/issues/{issue_id}/comments"
        response = await self._api.get(f"{path}?per_page=100")
        is_plain = response.is_success and response.url.path == self._api.base + path
        if not is_plain and await self.raw(issue_id) is None:
            return None
        return [raw.comment() for raw in await self._api.every(response, RawComment)]

    async def _list(self, listing: Listing, marks: dict[str, str], news: News) -> Batch:
        stage, _, url = listing.place.partition(" ")
        stage, marks = stage or (_ISSUES if listing.first else _BOTH), dict(marks)
        if stage == _COMMENTS:
            return await self._list_comments(url, marks, news)
        response = await (self._api.request("GET", url) if url else self._api.get(_PATHS[_ISSUES]))
        if url and response.status_code in _REFUSALS:
            raise PlaceLost from self._api.error(response)
        listed = self._api.json(response, list[RawIssue])
        if stage == _ISSUES and not url:
            marks = {_ISSUES: _mark(response), "owed": "0"} | _first_page_marks(response, listed)
        for raw in _issues_among(listed):
            await news.issue(await self.complete(raw), raw.creator)
            if stage == _ISSUES:
                _owe(marks, raw.comments + len(news.known.comments(raw.number)))
            else:
                await _settle_comments(raw, (), news, may_differ=marks.get(_COMMENTS) == _MISSING)
        if following := next_page(response):
            place: str | None = f"{stage} {following}"
        else:
            place = _COMMENTS if stage == _ISSUES and marks["owed"] != "0" else None
            if not listing.first:
                marks.pop(_COMMENTS, None)  # A list that failed gets another chance.
        return Batch(marks, _newest(listed), ids=[raw.number for raw in listed], place=place)

    async def _list_comments(self, url: str, marks: dict[str, str], news: News) -> Batch:
        try:
            response = await self._api.request("GET", url or self._api.base + _PATHS[_COMMENTS])
        except Failing:
            response = None
        if response is None or response.status_code in _REFUSALS:
            # Very long lists are cut off; their first pages still serve for polling.
            return Batch(marks if url else marks | {_COMMENTS: _unusable(response)}, place=_BOTH)
        page = self._api.json(response, list[RawComment])
        listed, held = _by_issue(page), news.issue_ids()
        for issue_id in sorted(listed.keys() & held):
            await news.comments(issue_id, listed[issue_id], None)
        _owe(marks, -len(news.changes))
        if not url:
            marks[_COMMENTS] = _mark(response) if _is_sorted(page) else _DIGEST
        if following := next_page(response):
            return Batch(marks, place=f"{_COMMENTS} {following}")
        return Batch(marks, place=None if marks["owed"] == "0" else _BOTH)

    async def _poll(self, cursor: Cursor, news: News) -> Batch:
        marks, since = dict(cursor.marks), cursor.since
        first = await self._if_changed(_ISSUES, marks)
        began = self._api.now()
        if first:
            marks |= _first_page_marks(first, self._api.json(first, list[RawIssue]))
        if await self._hides_later_changes(marks):
            first = first or await self._api.get(_PATHS[_ISSUES])
            listed, is_all = await self._api.every(first, RawIssue), True
        else:
            listed, is_all = await self._back_to(since, first, RawIssue) if first else ([], False)
        issues = _issues_among(listed)
        for raw in issues:
            await news.issue(await self._complete_cheaply(raw, since, news), raw.creator)
        if first:
            await news.unlisted({raw.number for raw in listed}, 0 if is_all else _floor(listed))
        recent = await self._recent_comments(since, marks)
        discussed = {int(n) for n in marks.get(_DISCUSSED, "").split()} if recent is None else set()
        for raw in issues:
            if raw.number not in discussed:
                may_differ = recent is None and raw.updated_at.timestamp() >= since
                its_own = recent.pop(raw.number, ()) if recent else ()
                await _settle_comments(raw, its_own, news, may_differ=may_differ)
        for issue_id in sorted(discussed):
            if news.holds(issue_id):
                await news.ask_for_comments(issue_id)
        if recent:
            for issue_id in sorted(recent.keys() & news.issue_ids()):
                await news.comments(issue_id, recent[issue_id], None)
        return Batch(marks, _newest(listed), began)

    async def _hides_later_changes(self, marks: dict[str, str]) -> bool:
        if not (top := marks.get(_TOP)):
            return False
        path = f"/issues?state=all&since={top}&per_page=1"
        answer = await self._if_changed(_LATER, marks, path)
        if answer is None or not self._api.json(answer, list[RawIssue]):
            return False
        del marks[_LATER]
        return True

    async def _complete_cheaply(self, raw: RawIssue, since: int, news: News) -> Issue:
        if raw.blockers and raw.updated_at.timestamp() < since:
            held = news.known.issue(raw.number)
            if held is not None and len(held.content.blocked_by) == raw.blockers:
                return raw.issue(held.content.blocked_by)
        return await self.complete(raw)

    async def _recent_comments(
        self, since: int, marks: dict[str, str]
    ) -> dict[int, list[Comment]] | None:
        """None if they must be asked of each issue."""
        if marks.get(_COMMENTS) in (_MISSING, _FAILING):
            return None
        try:
            if (first := await self._if_changed(_COMMENTS, marks)) is None:
                return {}
            if first.status_code not in _REFUSALS:
                listed, _ = await self._back_to(since, first, RawComment)
                if not _is_sorted(listed):
                    marks[_COMMENTS] = _DIGEST
                return _by_issue([raw for raw in listed if raw.updated_at.timestamp() >= since])
        except Failing:
            first = None
        marks[_COMMENTS] = _unusable(first)
        return None

    async def _if_changed(
        self, kind: str, marks: dict[str, str], path: str = ""
    ) -> httpx.Response | None:
        """The first page of a list, unless it is as marked. Marks it."""
        mark = marks.get(kind, _DIGEST)
        headers = {} if mark.startswith(_DIGEST) else {"If-None-Match": mark}
        response = await self._api.get(path or _PATHS[kind], headers=headers)
        if response.status_code == 304:
            return None
        marks[kind] = _mark(response)
        return None if response.is_success and marks[kind] == mark else response

    async def _back_to(
        self, since: int, first: httpx.Response, shape: type[R]
    ) -> tuple[list[R], bool]:
        """Whole pages until one reaches back before `since`, and whether that was all of them."""
        listed: list[R] = []
        async with aclosing(self._api.pages(first, shape)) as pages:
            async for page in pages:
                listed += page
                if page and page[-1].updated_at.timestamp() < since and _is_sorted(listed):
                    return listed, next_page(first) is None
        return listed, True


async def _settle_comments(
    raw: RawIssue, listed: Sequence[Comment], news: News, *, may_differ: bool
) -> None:
    if may_differ and raw.comments:
        await news.ask_for_comments(raw.number)
    else:
        await news.comments(raw.number, listed, raw.comments)


def _first_page_marks(response: httpx.Response, page: Sequence[RawIssue]) -> dict[str, str]:
    """What the first page of issues cannot vouch for.

    In the order of creation, it may come from a server that ignores `sort`; then something is
    updated after its top. And an edited comment may move no issue, so without the repository-wide
    list the latest discussions are read again, as far as three requests in all allow.
    """
    if not _is_sorted(page):
        return {_ISSUES: _DIGEST, _TOP: "", _DISCUSSED: ""}
    is_in_doubt = bool(page) and next_page(response) is not None and _is_by_id(page)
    discussed = [str(raw.number) for raw in page if raw.is_issue and raw.comments]
    return {
        _TOP: stamp(page[0].updated_at + timedelta(seconds=1)) if is_in_doubt else "",
        _DISCUSSED: " ".join(discussed[: 1 if is_in_doubt else 2]),
    }


def _is_by_id(listed: Sequence[RawIssue] | Sequence[RawComment]) -> bool:
    ids = [raw.id for raw in listed]
    return ids in (sorted(ids), sorted(ids, reverse=True))


def _is_sorted(listed: Sequence[RawIssue] | Sequence[RawComment]) -> bool:
    """False if the server ignored `sort` or `direction`: then no page speaks for the others.

    Mere disorder is taken for a list that lags, since reading every page is dear.
    """
    times = [raw.updated_at for raw in listed]
    if times == sorted(times, reverse=True):
        return True
    return times != sorted(times) and not _is_by_id(listed)


def _issues_among(listed: Sequence[RawIssue]) -> list[RawIssue]:
    """Oldest first, each once, and no pull request."""
    return list({raw.number: raw for raw in reversed(listed) if raw.is_issue}.values())


def _by_issue(listed: Sequence[RawComment]) -> dict[int, list[Comment]]:
    grouped = defaultdict(list)
    for comment in (raw.comment() for raw in reversed(listed)):
        grouped[comment.issue_id].append(comment)
    return grouped


def _floor(listed: Sequence[RawIssue]) -> int:
    """A number above which every issue was made, and so updated, within the span of `listed`."""
    oldest = min(raw.updated_at for raw in listed)
    highest = max(raw.number for raw in listed)
    return min((raw.number for raw in listed if raw.created_at > oldest), default=highest)


def _newest(listed: Sequence[RawIssue]) -> int:
    return max((version_at(raw.updated_at) for raw in listed), default=0)


def _owe(marks: dict[str, str], comments: int) -> None:
    marks["owed"] = str(int(marks["owed"]) + comments)


def _unusable(response: httpx.Response | None) -> str:
    return _MISSING if response is not None and response.status_code == 404 else _FAILING


def _mark(response: httpx.Response) -> str:
    etag: str = response.headers.get("ETag", "")
    if etag and etag.isascii():
        return etag
    return _DIGEST + hashlib.sha256(response.content).hexdigest()[:32]
