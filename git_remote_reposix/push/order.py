"""Putting the edits of a push in an order in which each new issue exists before it is named."""

from collections.abc import Iterator, Mapping, Sequence

from msgspec.structs import replace

from git_remote_reposix.link_names import links_of, relinked
from git_remote_reposix.paths import natural_order
from git_remote_reposix.push.refusal import Unpushable
from git_remote_reposix.state.records import SourceFile
from reposix.tracker import CreateComment, CreateIssue, Edit, NewIssue, UpdateIssue

Entry = tuple[Edit, SourceFile]


def in_send_order(entries: Sequence[Entry], new_files: Mapping[int, str]) -> list[Entry]:
    """Sort edits by their files, moving a new issue ahead of the first edit that names it.

    `new_files` has the path for each provisional link in `entries`. The result has the links that
    fit its order. Raise `Unpushable` if new files link to each other in a cycle.
    """
    by_path = {source.path: (edit, source) for edit, source in entries}
    places: dict[str, int] = {}

    def needs(path: str) -> Iterator[str]:
        found = (new_files[link] for link in _links(by_path[path][0]) if link < 0)
        return iter(sorted(found, key=natural_order))

    for first in sorted(by_path, key=lambda path: _file_order(by_path[path][1])):
        # A chain of blockers can be longer than Python's stack, so this keeps its own.
        waiting = {} if first in places else {first: needs(first)}
        while waiting:
            path = next(reversed(waiting))
            needed = next((other for other in waiting[path] if other not in places), None)
            if needed is None:
                places[path] = len(places)
                del waiting[path]
            elif needed in waiting:
                cycle = [*waiting][[*waiting].index(needed) :]
                raise Unpushable(
                    f"{' -> '.join([*cycle, needed])}: these new files link to each other in a "
                    "cycle; remove one of the links"
                )
            else:
                waiting[needed] = needs(needed)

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


def _links(edit: Edit) -> list[int]:
    if isinstance(edit, CreateIssue | UpdateIssue):
        return links_of(edit.content)
    if isinstance(edit, CreateComment) and isinstance(edit.issue, NewIssue):
        return [edit.issue.link]
    return []


def _file_order(source: SourceFile) -> tuple[bool, bool, list[str]]:
    """Sort issues before their comments, and deletions after the edits that may unlink them."""
    return source.blob is None, "/" in source.path, natural_order(source.path)
