"""What every `Tracker` must do with a filter in its URL. It is part of `TrackerContract`."""

import uuid
from contextlib import asynccontextmanager

import pytest

from reposix.address import parse_address
from reposix.errors import BadAddress, Conflict
from reposix.issue import Issue
from reposix.tracker import CreateComment, DeleteComment
from reposix.trackers import open_tracker
from tests.reposix.trackers.client import Client, update


@asynccontextmanager
async def filtered(url, query):
    async with open_tracker(parse_address(f"{url}?{query}"), "filtered") as tracker:
        yield Client(tracker)


async def shown(client):
    return [issue.id for issue in (await client.sync()).issues()]


class FilterContract:
    @pytest.fixture
    def label(self):
        """A label that no other test uses, since tests may share a project."""
        return f"l{uuid.uuid4().hex[:8]}"

    async def close(self, client, issue):
        closed = (await client.tracker.describe()).closed_statuses[0]
        return (await client.apply(update(issue, status=closed)))[0]

    async def test_a_filter_takes_all_of_its_labels_and_any_of_its_statuses(
        self, url, other, label
    ):
        info = await other.tracker.describe()
        one, both = await other.create(labels=(label,)), await other.create(labels=(label, "bug"))
        closed = await self.close(other, await other.create(labels=(label,)))
        await other.create(labels=("bug",))
        statuses = f"status={info.ready_statuses[0]}&status={closed.content.status}"
        for query, expected in {
            "label=bug": [both],
            "status=active&assignee=": [one, both],
            f"status={closed.content.status}": [closed],
            statuses: [one, both, closed],
        }.items():
            async with filtered(url, f"label={label}&{query}") as client:
                assert await shown(client) == [issue.id for issue in expected], query
                assert len(client.mirror.issue_ids()) == len(expected)

    async def test_a_filter_with_an_unknown_status_is_refused_with_the_choices(self, url, other):
        first = (await other.tracker.describe()).statuses[0]
        async with filtered(url, "status=opne") as client:
            for call in client.sync, client.tracker.access:
                with pytest.raises(BadAddress, match=f'"opne".*use {first}.* or active'):
                    await call()

    async def test_an_issue_leaves_a_filter_and_comes_back_with_its_comments(
        self, url, other, label
    ):
        has_comments = (await other.tracker.describe()).comments
        issue, never_seen = await other.create(labels=(label,)), await other.create()
        if has_comments:
            (dropped,) = await other.apply(CreateComment(issue.id, "deleted while outside"))
            await other.apply(CreateComment(never_seen.id, "from before"))
        async with filtered(url, f"label={label}") as client:
            assert await shown(client) == [issue.id]
            (issue,) = await other.apply(update(issue, labels=[]))
            assert await shown(client) == []
            assert client.mirror.issue(issue.id).is_outside
            assert (await client.current(issue)).is_outside
            if has_comments:
                await other.apply(CreateComment(issue.id, "added while outside"))
                await other.apply(DeleteComment(dropped))
                assert await shown(client) == []
            await other.apply(update(issue, labels=[label]), update(never_seen, labels=[label]))
            assert await shown(client) == [issue.id, never_seen.id]
            bodies = [c.body for one in (issue, never_seen) for c in client.mirror.comments(one.id)]
            assert bodies == (["added while outside", "from before"] if has_comments else [])

    async def test_writes_reach_issues_outside_a_filter(self, url, other, label):
        async with filtered(url, f"label={label}&status=active") as client:
            assert (await client.create()).is_outside
            issue = await client.create(labels=(label,))
            closed = await self.close(client, issue)
            assert (issue.is_outside, closed.is_outside) == (False, True)
            (edited,) = await client.apply(update(closed, title="edited outside"))
            assert (await other.current(issue)).content.title == "edited outside"
            await other.apply(update(edited, title="theirs"))
            with pytest.raises(Conflict) as caught:
                await client.apply(update(edited, title="mine"))
            current = caught.value.stale[0].current
            assert (type(current), current.is_outside) == (Issue, True)

    async def test_blockers_and_ancestors_outside_a_filter_are_followed(self, url, other, label):
        if not self.stores_links:
            pytest.skip("this server has no links")
        far, near, unrelated = await other.create(), await other.create(), await other.create()
        epic = await other.create(blocked_by=(far.id,))
        task = await other.create(labels=(label,), parent=epic.id, blocked_by=(near.id,))
        async with filtered(url, f"label={label}") as client:
            assert await shown(client) == [task.id]
            mirror = client.mirror
            assert set(mirror.issue_ids()) == {far.id, near.id, epic.id, task.id}
            closed = await self.close(other, await other.current(far))
            task = await other.current(task)
            await other.apply(update(task, title="relinked", blocked_by=[unrelated.id]))
            assert await shown(client) == [task.id]
            assert mirror.issue(far.id).content.status == closed.content.status
            assert mirror.issue(unrelated.id).is_outside

    async def test_a_filter_without_comments_reads_none_and_can_add_one(
        self, url, other, label, proxy
    ):
        if not (await other.tracker.describe()).comments:
            pytest.skip("this server has no comments")
        issue = await other.create(labels=(label,))
        await other.apply(CreateComment(issue.id, "theirs"))
        async with filtered(url, f"label={label}&comments=false") as client:
            proxy.requests.clear()
            assert await shown(client) == [issue.id]
            assert len(await client.tracker.get(issue.id, client.mirror)) == 1
            assert [r.path for r in proxy.requests if "/comment" in r.path] == []
            client.mirror.take(*await client.apply(CreateComment(issue.id, "mine")))
            await client.sync()
            assert [comment.body for comment in client.mirror.comments(issue.id)] == ["mine"]
            assert [c.body for c in await client.tracker.comments(issue.id)] == ["theirs", "mine"]
        assert [c.body for c in (await other.sync()).comments(issue.id)] == ["theirs", "mine"]
