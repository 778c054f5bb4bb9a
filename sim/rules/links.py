"""The rules of `parent` and `blocked_by`, judged on the state that a whole write leaves."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from reposix.issue import CLOSED_STATUSES, Gone, Issue, State
from sim.refusal import Refusal, invalid
from sim.rules.plan import LINK_FIELDS, Entry, Holdings, Link, links_of

_MOST_CYCLES = 20  # Each one found costs another search.
_MOST_NAMED = 20

Problems = Iterator[tuple[int, Refusal]]  # Each with the id of the issue that it concerns.


class LinkRules:
    def __init__(self, holdings: Holdings, entries: Mapping[int, Entry]) -> None:
        """`entries` are the write's changes to issues, by issue id."""
        self._holdings = holdings
        self._entries = entries
        self._added: set[Link] = set()
        for entry in entries.values():
            self._added |= links_of(entry.state) - links_of(entry.before)

    def missing_targets(self) -> Problems:
        alive = self._alive({link.target for link in self._added})
        for link in sorted(self._added, key=lambda link: (link.field, link.target)):
            if link.target not in alive:
                message = f"{link.field} names issue {link.target}, which does not exist"
                step = f"remove {link.target} from {link.field}, or create that issue first"
                yield link.source, invalid(message, field=link.field, next_step=step)

    def deletions_in_use(self) -> Problems:
        deleted = {id_ for id_, entry in self._entries.items() if isinstance(entry.state, Gone)}
        if not deleted:
            return
        links = [link for link in self._links_to(deleted) if link not in self._added]
        sources = self._alive({link.source for link in links})
        users = defaultdict(set)
        for link in links:
            if sources[link.source].content.status not in CLOSED_STATUSES:
                users[link.target].add(link.source)
        step = "close them, or remove it from their parent and blocked_by"
        for target, ids in users.items():
            named = _listed(sorted(ids), ", ")
            message = f"issue {target} cannot be deleted: open issues point to it ({named}); {step}"
            yield target, Refusal(409, "in_use", message, issues=sorted(ids), next_step=step)

    def cycles(self) -> Problems:
        for field in LINK_FIELDS:
            added = {(link.source, link.target) for link in self._added if link.field == field}
            if not added:
                continue
            graph = self._graph(field)
            for _ in range(_MOST_CYCLES):
                if not (cycle := _find_cycle(graph)):
                    break
                # The store holds no cycle, so this write added one of the cycle's links.
                start = next(n for n, pair in enumerate(pairwise(cycle)) if pair in added)
                path = cycle[start:-1] + cycle[: start + 1]
                graph[path[0]].remove(path[1])
                step = f"remove {path[1]} from {field}"
                message = f"{field} would form a cycle: {_listed(path, ' -> ')}; {step}"
                refusal = Refusal(400, "cycle_detected", message, path=path, next_step=step)
                yield path[0], refusal

    def _graph(self, field: str) -> dict[int, set[int]]:
        """Every link of the end state that could be part of a cycle."""
        links = [link for link in self._written() if link.field == field]
        # A cycle that leaves the written issues must come back to them. Most often nothing does,
        # and that saves following a long chain.
        incoming = self._holdings.links_to({link.source for link in links})
        if any(link.field == field and link.source not in self._entries for link in incoming):
            beyond = self._holdings.links_reachable(field, {link.target for link in links})
            links += [link for link in beyond if link.source not in self._entries]
        graph = defaultdict(set)
        for link in links:
            graph[link.source].add(link.target)
        return graph

    def _written(self) -> list[Link]:
        return [link for entry in self._entries.values() for link in links_of(entry.state)]

    def _links_to(self, ids: set[int]) -> list[Link]:
        kept = [link for link in self._holdings.links_to(ids) if link.source not in self._entries]
        return kept + [link for link in self._written() if link.target in ids]

    def _alive(self, ids: set[int]) -> dict[int, Issue]:
        held = self._holdings.issues(ids - self._entries.keys())
        states: dict[int, State] = {id_: h.state for id_, h in held.items() if not h.deleted}
        states |= {id_: self._entries[id_].state for id_ in ids & self._entries.keys()}
        return {id_: state for id_, state in states.items() if isinstance(state, Issue)}


def _find_cycle(graph: Mapping[int, set[int]]) -> list[int]:
    """A path along links that ends where it starts, or nothing."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []


def _listed(ids: list[int], separator: str) -> str:
    shown = ids if len(ids) <= _MOST_NAMED else [*ids[: _MOST_NAMED - 1], "...", ids[-1]]
    return separator.join(map(str, shown))
