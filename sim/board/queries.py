"""What the board's addresses may ask for."""

from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from msgspec import Meta, Struct, to_builtins
from msgspec.structs import replace

from reposix.wire import Id
from sim.api.schemas import Status
from sim.store.reading import Filter

Page = Annotated[int, Meta(ge=1, le=10**9)]


class Query(Struct, omit_defaults=True):
    def but(self, **changes: Any) -> str:
        """The query string with these changes, from its `?` on; empty if it asks for nothing."""
        text = urlencode(to_builtins(replace(self, **changes)), doseq=True)
        return f"?{text}" if text else ""


class PageQuery(Query):
    page: Page = 1


class BoardQuery(Query):
    """A form sends its blank fields too, so blank always means "any"."""

    q: str = ""
    label: Annotated[list[str], Meta(max_length=64)] = []
    assignee: str = ""
    show: Literal["", "ready", "blocked", "unassigned"] = ""
    parent: Id | None = None
    status: Status | None = None  # That column alone, as a list.
    page: Page = 1

    def __post_init__(self) -> None:
        self.label = [label for label in dict.fromkeys(self.label) if label]
        self.q, self.assignee = self.q.strip(), self.assignee.strip().removeprefix("@")

    @property
    def filter(self) -> Filter:
        return Filter(
            status=["open"] if self.show == "blocked" else (),
            label=tuple(self.label),
            assignee=self.assignee or ("" if self.show == "unassigned" else None),
            parent=self.parent,
            ready={"ready": True, "blocked": False}.get(self.show),
            q=self.q,
        )

    @property
    def narrowed(self) -> bool:
        return bool(self.but(status=None, page=1))


class IssueQuery(Query):
    page: Page = 1  # Of the comments.
    history: Page = 1


class ActivityQuery(Query):
    agent: str = ""
    before: Id | None = None  # A place in the change log.
