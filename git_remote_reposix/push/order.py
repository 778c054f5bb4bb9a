"""Putting the edits of a push in order, with each new issue ahead of the edits that name it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise

from msgspec.structs import replace

from git_remote_reposix.link_names import relinked
from git_remote_reposix.paths import natural_order
from git_remote_reposix.push.refusal import Unpushable
from git_remote_reposix.state.records import SourceFile
from reposix.tracker import CreateComment, CreateIssue, Edit, NewIssue, UpdateIssue

Entry = tuple[Edit, SourceFile]
_Graph = dict[str, set[str]]  # For each file, the new files that it names.


def in_send_order(entries: Sequence[Entry], new_files: Mapping[int, str]) -> list[Entry]:
    """Sort edits by their files, moving a new issue ahead of the first edit that names it.

    `new_files` has the path for each provisional link in `entries`. The result has the links that
    fit its order. Where parents and blockers together form a loop, as when an epic is blocked by
    its own tasks, the parent goes first. Raise `Unpushable` for a cycle within one field.
    """
    by_path = {source.path: (edit, source) for edit, source in entries}
    paths = sorted(by_path, key=lambda path: _file_order(by_path[path][1]))

    def graph(links: Callable[[Edit], Iterable[int]]) -> _Graph:
        return {
            path: {new_files[link] for link in links(by_path[path][0]) if link < 0}
            for path in paths
        }

    parents, blockers = graph(_parents), graph(_blockers)
    _place(parents, partial(_refuse_cycle, "parent"))
    _place(blockers, partial(_refuse_cycle, "blocked_by"))

    def link_of_a_parent(loop: list[str]) -> int:
        """The first link to a blocker that follows a link to a parent."""
        to_parent = [target in parents[source] for source, target in pairwise(loop)]
        return next(at for at in range(len(to_parent)) if to_parent[at - 1] and not to_parent[at])

    places = _place({path: parents[path] | blockers[path] for path in paths}, link_of_a_parent)

    def final(link: int) -> int:
        return NewIssue(places[new_files[link]]).link if link < 0 else link

    ordered: list[Entry] = []
    for edit, source in map(by_path.__getitem__, places):
        if isinstance(edit, CreateIssue | UpdateIssue):
            edit = replace(edit, content=relinked(edit.content, final))
        elif isinstance(edit, CreateComment) and isinstance(edit.issue, NewIssue):
            edit = replace(edit, issue=NewIssue(places[new_files[edit.issue.link]]))
        file_content = source.file_content and relinked(source.file_content, final)
        links = {written: final(link) for written, link in source.links.items()}
        ordered.append((edit, replace(source, file_content=file_content, links=links)))
    return ordered


def _place(graph: _Graph, break_loop: Callable[[list[str]], int]) -> dict[str, int]:
    """Number the files in the graph's order, but each after the files that it names.

    `break_loop` gets a path that ends where it starts, and returns the place of the link to ignore.
    """
    needs = {path: sorted(named, key=natural_order, reverse=True) for path, named in graph.items()}
    places: dict[str, int] = {}
    for first in graph:
        # A chain of blockers can be longer than Python's stack, so this keeps its own.
        waiting = {} if first in places else dict.fromkeys([first])
        while waiting:
            path = next(reversed(waiting))
            if not needs[path]:
                places[path] = len(places)
                del waiting[path]
            elif (needed := needs[path][-1]) in places:
                needs[path].pop()
            elif needed in waiting:
                loop = [*waiting][[*waiting].index(needed) :]
                at = break_loop([*loop, needed])
                needs[loop[at]].pop()
                for later in loop[at + 1 :]:
                    del waiting[later]
            else:
                waiting[needed] = None
    return places


def _refuse_cycle(field: str, cycle: list[str]) -> int:
    raise Unpushable(
        f"{' -> '.join(cycle)}: these new files link to each other in a cycle; remove one of "
        f"these links from {field}"
    )


def _parents(edit: Edit) -> list[int]:
    """The parent of an issue, or the new issue that a comment is on."""
    if isinstance(edit, CreateIssue | UpdateIssue):
        return [edit.content.parent] if edit.content.parent else []
    if isinstance(edit, CreateComment) and isinstance(edit.issue, NewIssue):
        return [edit.issue.link]
    return []


def _blockers(edit: Edit) -> Sequence[int]:
    return edit.content.blocked_by if isinstance(edit, CreateIssue | UpdateIssue) else ()


def _file_order(source: SourceFile) -> tuple[bool, bool, list[str]]:
    """Sort issues before their comments, and deletions after the edits that may unlink them."""
    return source.blob is None, "/" in source.path, natural_order(source.path)
