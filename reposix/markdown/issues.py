"""Reading an issue file."""

import re
from collections.abc import Callable, Container, Sequence
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from reposix.errors import InvalidFile
from reposix.issue import (
    BUILT_IN_NAMES,
    EDITABLE_FIELDS,
    LINK_FIELDS,
    RESERVED_NAMES,
    STATUSES,
    Content,
    Issue,
    Patch,
    patched,
)
from reposix.markdown import values
from reposix.markdown.document import (
    Document,
    FieldText,
    checked_body,
    load_text,
    split,
    split_rendered,
    stamp_of,
    stamped_text,
)
from reposix.markdown.scalars import write_text
from reposix.markdown.spellings import body_as_before, value_as_before
from reposix.markdown.value_errors import BadValue
from reposix.markdown.values import IssueNamed
from reposix.status_words import obvious_status
from reposix.terminal import one_of, printable

SOURCE_ID = "source_id"  # The field for the id that an issue had in another tracker.
OTHER_ASSIGNEES = "other_assignees"

# Such as `task-12` or `app-kqf`. A plain word such as `new` or `TBD` only stands in for an id.
_FOREIGN_ID = re.compile(r"(?=.*[^\W\d])(?=.*(?:\d|\w-\w))\w[\w.#/:-]*")
_HEADING = re.compile(r"\s*#[ \t]+(\S.*)(?:\n(?:[ \t]*\n)*|\Z)")
_OTHER_WORDS = {
    "state": "status",
    "assign": "assignee",
    "assigned_to": "assignee",
    "assigned-to": "assignee",
    "blockers": "blocked_by",
    "parent_id": "parent",
    "lable": "labels",
}
_SMALLEST = "the smallest valid file has three lines: `---`, `title: Your title`, `---`"


class IssueFile(Struct, frozen=True):
    """What a saved issue file says. See `Stamp` for `id` and `version`."""

    id: int | None
    version: int | None
    content: Content


def _read_parent(raw: str, issue_named: IssueNamed | None = None) -> int | None:
    ids = values.read_links(raw, issue_named)
    if len(ids) > 1:
        raise BadValue("an issue has one parent; keep one id")
    return ids[0] if ids else None


_READERS: dict[str, Callable[..., Any]] = {
    "title": values.read_text,
    "status": values.read_word,
    "assignee": values.read_word,
    "labels": values.read_list,
    "parent": _read_parent,
    "blocked_by": values.read_links,
}


def read_issue(data: bytes, name: str = "issue") -> Issue:
    """The issue that `render_issue` wrote, with LF line ends. No rule is checked."""
    document, issue_id, version = split_rendered(data, name)
    fields: Patch = {"body": document.body}
    for field in document.fields or ():
        try:
            if field.key in _READERS:
                fields[field.key] = _READERS[field.key](field.raw)
            elif field.key not in BUILT_IN_NAMES:
                fields[field.key] = values.read_custom(field.raw)
        except BadValue as error:
            raise InvalidFile(name, field.line, str(error)) from error
    return Issue(
        id=issue_id,
        version=version,
        created_at=stamped_text(document, "created_at") or "",
        updated_at=stamped_text(document, "updated_at") or "",
        content=patched(Content(""), fields),
        key=stamped_text(document, "key"),
        url=stamped_text(document, "url"),
    )


def parse_issue(
    data: bytes,
    name: str,
    *,
    base: Issue | None = None,
    statuses: Sequence[str] | None = STATUSES,
    new_status: str = "open",
    custom_fields: Container[str] = (),
    may_be_bare: bool = False,
    issue_named: IssueNamed | None = None,
) -> IssueFile:
    """Read a file that a person saved, or raise `InvalidFile`.

    `base` is the issue that they edited, and None for a new file. What is unchanged from it is
    never refused. `statuses` are the legal ones (None allows any), and `custom_fields` the names
    that the tracker already uses, which are therefore no typing mistakes. That is asked only of
    a name that would otherwise be refused, so the answer may be slow.

    A bare file is a `# Title` and a body, with no frontmatter. A new file can always be bare, and
    the file that made `base` `may_be_bare` still. It then changes only the title and the body.

    With `issue_named`, a link may give a file's name in place of an id: `parent: epic.md`.
    """
    before = base.content if base else Content("", new_status)
    document = split(load_text(data, name, before.body), name)
    body = checked_body(document, before.body, len(data), name)
    if document.fields is None:
        if base is not None and not may_be_bare:
            cause = "the file must start with its frontmatter; put the `---` block back at the top"
            raise InvalidFile(name, 1, cause)
        return IssueFile(None, None, _from_heading(document, name, before))
    stamp = stamp_of(document)
    collector = _FieldCollector(base, before, statuses, custom_fields, issue_named)
    # A new file that was copied from an issue's has that issue's key and page, which are no data.
    is_copy = base is None and any(field.key == "created_at" for field in document.fields)
    for field in document.fields:
        if is_copy and field.key in ("key", "url"):
            continue
        try:
            if base is None or stamp.id is None:
                field = collector.with_one_assignee(field)
            collector.take(field)
        except BadValue as error:
            raise InvalidFile(name, field.line, str(error)) from error
    if "title" not in collector.fields:
        raise InvalidFile(name, 1, "the frontmatter has no title; add a line `title: Your title`")
    content = patched(Content("", before.status), collector.all_fields() | {"body": body})
    return IssueFile(stamp.id, stamp.version, content)


def _from_heading(document: Document, name: str, before: Content) -> Content:
    heading = _HEADING.match(document.body)
    if heading is None:
        raise InvalidFile(name, 1, f"no frontmatter and no leading `# Title`; {_SMALLEST}")
    body = body_as_before(document.body[heading.end() :], before.body)
    return replace(before, title=heading[1].strip(), body=body)


class _FieldCollector:
    """Collects the fields of one file, checking each against the base and the tracker."""

    def __init__(
        self,
        base: Issue | None,
        before: Content,
        statuses: Sequence[str] | None,
        custom_fields: Container[str],
        issue_named: IssueNamed | None,
    ) -> None:
        self.fields: Patch = {}
        self._foreign_id: str | None = None
        self._other_assignees: list[str] = []
        self._lines: dict[str, int] = {}
        self._base = base
        self._before = before
        self._statuses = statuses
        self._custom_fields = custom_fields
        self._issue_named = issue_named

    def with_one_assignee(self, field: FieldText) -> FieldText:
        """Another tracker's file may list several assignees. Set all but the first aside."""
        if field.key.lower() != "assignee" or not field.raw.strip().startswith(("[", "- ")):
            return field
        first, *others = values.read_list(field.raw) or ("",)
        self._other_assignees = [name.removeprefix("@") for name in others]
        return replace(field, raw=write_text(first))

    def all_fields(self) -> Patch:
        """The fields, with those that a foreign id and further assignees make."""
        fields = dict(self.fields)
        if self._foreign_id and fields.get(SOURCE_ID) is None:
            fields[SOURCE_ID] = self._foreign_id
        if self._other_assignees:
            listed = fields.get(OTHER_ASSIGNEES) or []
            listed = listed if isinstance(listed, list) else [listed]
            fields[OTHER_ASSIGNEES] = listed + [n for n in self._other_assignees if n not in listed]
        return fields

    def take(self, field: FieldText) -> None:
        in_base = field.key in self._before.custom
        key = field.key if in_base or field.key.lower() not in BUILT_IN_NAMES else field.key.lower()
        first = self._lines.setdefault(key, field.line)
        if first != field.line:
            raise BadValue(
                f'"{printable(key, 60)}" is given twice, first on line {first}; keep one'
            )
        if key in LINK_FIELDS:
            self.fields[key] = _READERS[key](field.raw, self._issue_named)
        elif key in _READERS:
            self.fields[key] = self._checked(key, _READERS[key](field.raw))
        elif key == "id":
            self._foreign_id = _foreign_id(field.raw)
        elif key in BUILT_IN_NAMES:
            self._check_not_editable(key, field.raw)
        else:
            meant = None if in_base or field.quoted else probably_meant(key)
            if meant and key not in self._custom_fields:
                raise BadValue(
                    f'unknown field "{printable(key)}"; did you mean "{meant}"? '
                    "For a custom field of that name, put the name in quotes"
                )
            value = values.read_custom(field.raw)
            self.fields[key] = value_as_before(value, self._before.custom.get(key))

    def _checked(self, key: str, value: Any) -> Any:
        if self._base is not None and value == getattr(self._before, key):
            return value
        if key == "title" and not value.strip():
            raise BadValue("the title is empty; write one after `title:`")
        if key == "status":
            return self._legal_status(value)
        if key == "assignee" and value:
            return value.removeprefix("@")
        return value

    def _legal_status(self, typed: str | None) -> str:
        if typed is None:
            return self._before.status
        status = re.sub(r"[\s-]+", "_", re.sub("['\u2019]", "", typed.lower()))
        if self._statuses is None:
            return status
        for legal in (*self._statuses, self._before.status):
            if legal.replace("_", "") == status.replace("_", ""):
                return legal
        if obvious := obvious_status(typed, self._statuses):
            return obvious
        raise BadValue(f'unknown status "{printable(typed, 60)}"; use {one_of(self._statuses)}')

    def _check_not_editable(self, key: str, raw: str) -> None:
        """The server's own fields are ignored, unless that would drop something meant as data."""
        if not raw.strip():
            return
        if key == "version" and self._base is None and values.read_number(raw) is None:
            raise BadValue('"version" is set by the tracker; remove the line or use another name')
        if key in RESERVED_NAMES:
            had = getattr(self._base, key, None)
            if had is None:
                raise BadValue(f'"{key}" is a reserved name; remove the line or use another name')
            if values.read_text(raw) != had:
                raise BadValue(f'"{key}" is read-only; put it back as it was, or remove the line')


def _foreign_id(raw: str) -> str | None:
    text = raw.partition(" # ")[0].strip().strip("\"'")
    return text if _FOREIGN_ID.fullmatch(text) else None


def probably_meant(key: str) -> str | None:
    """The built-in field that `key` is a slip of the fingers or another word for."""
    key = key.lower()
    near = (name for name in EDITABLE_FIELDS if _one_slip_apart(key, name))
    return _OTHER_WORDS.get(key) or next(near, None)


def _one_slip_apart(typed: str, name: str) -> bool:
    """One letter is missing, added or wrong, or two are swapped."""
    while typed and name and typed[0] == name[0]:
        typed, name = typed[1:], name[1:]
    swapped = typed[1:2] + typed[:1] + typed[2:]
    return name in (typed[1:], swapped) or name[1:] in (typed, typed[1:])
