"""The rules of `parent` and `blocked_by`, judged on the state that a whole write leaves."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from reposix.issue import CLOSED_STATUSES, LINK_FIELDS, Gone, Issue, State
from reposix.terminal import printable
from sim.errors import ApiError, invalid
from sim.rules.plan import LinkRow, PlannedChange, ProjectReader, targets_of

_MAX_CYCLES = 20  # Each one found costs another search.
_MAX_IDS_IN_MESSAGE = 20

Graph = dict[int, set[int]]  # The targets of each issue's links.
Problems = Iterator[tuple[int, ApiError]]  # Each with the id of the issue that it concerns.


class LinkRules:
    """Finds a write's links to missing issues, its cycles, and its deletions of linked issues."""

    def __init__(
        self,
        reader: ProjectReader,
        planned: Mapping[int, PlannedChange],
        linked_by_index: Mapping[int, int] | None = None,
    ) -> None:
        """`planned` are the write's changes to issues, by issue id.

        `linked_by_index` has the new issues that the caller named by their place in a batch. A
        refused batch gives them no id, so a problem names them by that place and their title.
        """
        self._linked_by_index = linked_by_index or {}
        self._holdings = reader
        self._planned = planned
        # By field and source. Sets of ids, as one issue may name a hundred thousand others.
        self._written: dict[str, Graph] = {field: {} for field in LINK_FIELDS}
        self._added: dict[str, Graph] = {field: {} for field in LINK_FIELDS}
        for id_, change in planned.items():
            for field in LINK_FIELDS:
                if targets := targets_of(change.state, field):
                    self._written[field][id_] = targets
                    if added := targets - targets_of(change.before, field):
                        self._added[field][id_] = added

    def missing_targets(self) -> Problems:
        """One problem for each field of an issue, however many ids it has."""
        for field, added in self._added.items():
            alive = set(self._live_issues(set().union(*added.values())))
            for source, targets in added.items():
                if missing := sorted(targets - alive):
                    yield source, _missing(field, missing)

    def deletions_in_use(self) -> Problems:
        deleted = {id_ for id_, change in self._planned.items() if isinstance(change.state, Gone)}
        if not deleted:
            return
        links = [link for link in self._holdings.links_to(deleted) if self._survives(link)]
        sources = self._live_issues({link.source for link in links})
        users = defaultdict(set)
        for link in links:
            if sources[link.source].content.status not in CLOSED_STATUSES:
                users[link.target].add(link.source)
        step = "close them, or remove it from their parent and blocked_by"
        for target, ids in users.items():
            named = _format_ids(sorted(ids), ", ")
            message = f"issue {target} cannot be deleted: open issues point to it ({named}); {step}"
            yield target, ApiError(409, "in_use", message, issues=sorted(ids), next_step=step)

    def cycles(self) -> Problems:
        for field, added in self._added.items():
            if not added:
                continue
            graph = self._graph(field)
            for _ in range(_MAX_CYCLES):
                if not (cycle := _find_cycle(graph)):
                    break
                # The store holds no cycle, so this write added one of the cycle's links.
                start = [to in added.get(id_, ()) for id_, to in pairwise(cycle)].index(True)
                path = cycle[start:-1] + cycle[: start + 1]
                graph[path[0]].remove(path[1])
                names = [self._name(id_) for id_ in path]
                step = f"remove {names[1]} from {field}"
                message = f"{field} would form a cycle: {_format_ids(names, ' -> ')}; {step}"
                links = [self._as_link(id_) for id_ in path]
                yield path[0], ApiError(400, "cycle_detected", message, path=links, next_step=step)

    def _name(self, issue_id: int) -> str:
        state = self._planned[issue_id].state if issue_id in self._linked_by_index else None
        if isinstance(state, Issue):
            return f'the new issue "{printable(state.content.title, 40)}"'
        return str(issue_id)

    def _as_link(self, issue_id: int) -> int | dict[str, int]:
        index = self._linked_by_index.get(issue_id)
        return issue_id if index is None else {"issue_index": index}

    def _graph(self, field: str) -> Graph:
        """Every link of the end state that could be part of a cycle."""
        graph = dict(self._written[field])
        # A cycle that leaves the written issues must come back to them. Most often nothing does,
        # and that saves following a long chain.
        incoming = self._holdings.links_to(graph.keys())
        if any(link.field == field and link.source not in self._planned for link in incoming):
            beyond = self._unwritten_ids(set().union(*graph.values()))
            for link in self._holdings.links_reachable(field, beyond):
                if link.source not in self._planned:
                    graph.setdefault(link.source, set()).add(link.target)
        sources = set(graph)
        return {source: targets & sources for source, targets in graph.items()}

    def _survives(self, link: LinkRow) -> bool:
        """Whether a stored link is still there after the write."""
        written = self._written[link.field].get(link.source, ())
        return link.source not in self._planned or link.target in written

    def _unwritten_ids(self, ids: set[int]) -> set[int]:
        """Those of `ids` that may be in the store, and that this write does not change."""
        last = self._holdings.last_issue_id
        return {id_ for id_ in ids if id_ <= last and id_ not in self._planned}

    def _live_issues(self, ids: set[int]) -> dict[int, Issue]:
        stored = self._holdings.issues(self._unwritten_ids(ids))
        states: dict[int, State] = {id_: h.state for id_, h in stored.items() if not h.deleted}
        states |= {id_: self._planned[id_].state for id_ in ids & self._planned.keys()}
        return {id_: state for id_, state in states.items() if isinstance(state, Issue)}


def _missing(field: str, ids: list[int]) -> ApiError:
    named = _format_ids(ids, ", ")
    if len(ids) == 1:
        message = f"{field} names issue {named}, which does not exist"
        step = f"remove {named} from {field}, or create that issue first"
    else:
        message = f"{field} names {len(ids):,} issues that do not exist: {named}"
        step = f"remove them from {field}, or create those issues first"
    return invalid(message, field=field, next_step=step)


def _find_cycle(graph: Mapping[int, set[int]]) -> list[int]:
    """A path along links that ends where it starts, or nothing."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []


def _format_ids(ids: Sequence[int | str], separator: str) -> str:
    shown = (
        ids
        if len(ids) <= _MAX_IDS_IN_MESSAGE
        else [*ids[: _MAX_IDS_IN_MESSAGE - 1], "...", ids[-1]]
    )
    return separator.join(map(str, shown))
