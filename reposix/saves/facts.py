"""The facts that a front end gathers about a saved text and the versions before it."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from msgspec import Struct

from reposix.errors import InvalidFile
from reposix.issue import Comment, Content, Issue, Item
from reposix.markdown import IssueNamed, Stamp, instant, parse_comment, parse_issue, read_stamp


class KnownVersion(Struct, frozen=True):
    """A state that an issue or comment has had, with what is known about copies of it."""

    item: Item
    is_void: bool = False  # It comes from a store that has since been replaced.
    was_served: bool = True  # False only if the front end knows that it gave this to nobody.
    writer_read_it: bool = False  # The process that saves the text is known to have read it.
    writer_has_one_copy: bool = False  # That process cannot hold a second copy of it.
    writers_last_save: Content | None = None  # What that process last saved from this version.


class AnyName:
    """Stands for a tracker's custom fields where typing mistakes are not to be looked for."""

    def __contains__(self, name: object) -> bool:
        return True


@dataclass(frozen=True)
class SavedText:
    """The bytes of an issue or comment file, with the rules for reading them.

    All but the first three attributes are passed on to `parse_issue`.
    """

    data: bytes
    name: str  # The file's name, for errors.
    is_comment: bool = False
    statuses: Sequence[str] | None = None
    new_status: str = "open"
    custom_fields: Container[str] = AnyName()
    may_be_bare: bool = False
    issue_named: IssueNamed | None = None

    @cached_property
    def stamp(self) -> Stamp:
        return read_stamp(self.data, self.name)

    @property
    def has_stamp(self) -> bool:
        """Whether anything in it points to a version. An `id:` alone does not."""
        return self.stamp.version is not None or self.stamp.updated_at is not None

    def is_copy_of(self, item: Item) -> bool:
        """Whether it was evidently made from the item's file, and not written afresh."""
        return is_same_second(self.stamp.created_at, item.created_at)

    def content(self, base: Item | None = None) -> Content:
        """What it asks for as an edit of `base`, or as something new. Raises `InvalidFile`."""
        if self.is_comment:
            comment = base if isinstance(base, Comment) else None
            return parse_comment(self.data, self.name, base=comment).content
        return parse_issue(
            self.data,
            self.name,
            base=base if isinstance(base, Issue) else None,
            statuses=self.statuses,
            new_status=self.new_status,
            custom_fields=self.custom_fields,
            may_be_bare=self.may_be_bare,
            issue_named=self.issue_named,
        ).content

    @property
    def leaves_out_status(self) -> bool:
        """Whether, as a new issue, it gets `new_status` for want of a status of its own."""
        return not replace(self, new_status="").content().status

    def content_or_none(self, base: Item | None) -> Content | None:
        """For weighing bases. Whoever goes on to apply the text meets the error, and reports it."""
        try:
            return self.content(base)
        except InvalidFile:
            return None


def is_same_second(stamped: datetime | None, time: str) -> bool:
    """Whether a time in a stamp is the tracker's `time`. Some YAML libraries drop fractions."""
    moment = instant(time) if stamped else None
    return bool(
        stamped and moment and stamped.replace(microsecond=0) == moment.replace(microsecond=0)
    )
