"""The unlisted folder `.reposix/requests/`, through which `reposix ready` and `claim` ask a mount.

The name of a file is the request, and its text is the answer. Looking a name up answers a query.
Only creating one makes a claim, so no program that walks the mount can make one by accident.
"""

from collections.abc import Iterator, Sequence

import msgspec
import trio

from fusefs import names
from fusefs.replica.feed import Feed, describe_error
from fusefs.vfs.nodes import READ_ONLY, ImmutableFile, Node, NodeTable
from reposix.address import parse_address
from reposix.claims.claimer import claim
from reposix.claims.journal import PendingClaim
from reposix.claims.messages import (
    REQUESTS_FOLDER,
    ClaimRequest,
    MountAnswer,
    ReadyQuery,
    WorkItem,
    request_in,
)
from reposix.claims.rules import has_labels, work_item
from reposix.errors import NothingReady, ReposixError
from reposix.issue import Issue, Key, State

_CLAIM_SECONDS = 60.0  # The caller cannot be interrupted while it waits.
_TIMED_OUT = (
    "the tracker took too long; a claim may have arrived, so run `reposix claim` again, which "
    "returns that issue if it did"
)


class _ReplicaBacklog:
    """The mount's replica as a `Backlog`."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._epoch = feed.epoch
        self.local = feed.replica

    def take(self, states: Sequence[State], receipt: str | None = None) -> None:
        self._feed.take(states, self._epoch, receipt)

    async def ready(self, labels: Sequence[str]) -> Iterator[Issue]:
        issues = map(self.local.issue, self.local.ready(self._feed.info, labels))
        return (issue for issue in issues if issue and has_labels(issue.content, labels))


class Requests:
    """Answers the requests of one mount."""

    def __init__(self, url: str, feed: Feed, nodes: NodeTable) -> None:
        self._url = url
        self._feed = feed
        self._nodes = nodes
        # The claims whose answers have not been read yet, by the id of the answer's node.
        self.unread: dict[int, PendingClaim] = {}

    async def look_up(self, name: str) -> Node | None:
        """The answer to a query. None for any other name."""
        if not isinstance(query := request_in(name), ReadyQuery):
            return None
        items = []
        for issue in await _ReplicaBacklog(self._feed).ready(query.labels):
            items.append(_item(issue))
            if len(items) == query.limit:
                break
            if not len(items) % 500:
                await trio.lowlevel.checkpoint()
        return self._node(MountAnswer(items))

    async def create(self, name: str) -> Node | None:
        """Make a claim, and return the answer. None for any other name."""
        if not isinstance(request := request_in(name), ClaimRequest):
            return None
        tracker, backlog = self._feed.tracker, _ReplicaBacklog(self._feed)
        try:
            address = parse_address(self._url)
            with trio.fail_after(_CLAIM_SECONDS):
                issue, pending = await claim(request, tracker, backlog, address.url, address.filter)
        except NothingReady as reason:
            return self._node(MountAnswer(nothing_ready=str(reason)))
        except (ReposixError, trio.TooSlowError) as error:
            return self._node(MountAnswer(error=describe_error(error) or _TIMED_OUT))
        node = self._node(MountAnswer([_item(issue)]))
        if pending:
            self.unread[node.id] = pending
        return node

    def _node(self, answer: MountAnswer) -> Node:
        data = msgspec.json.encode(answer)
        node = ImmutableFile(mode=READ_ONLY, mtime=0, size=len(data), data=data)
        return self._nodes.assign_ids(node, like=(REQUESTS_FOLDER, "answer"))


def _item(issue: Issue) -> WorkItem:
    return work_item(issue, names.relative_path(names.place_of(Key(issue.id))))
