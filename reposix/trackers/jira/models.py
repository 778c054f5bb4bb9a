"""The parts of Jira's answers that we read, and what its fields are called here."""

import re
from datetime import datetime
from typing import Annotated, Any

from msgspec import Meta, Struct

from reposix.address import Address
from reposix.issue import Comment, Content, Issue
from reposix.trackers.polled.versions import timestamp, version_at

FIELDS = (
    "summary,description,status,issuetype,priority,assignee,labels,parent,issuelinks,"
    "creator,created,updated"
)

JiraKey = Annotated[str, Meta(pattern=r"-[0-9]{1,11}\Z")]


def status_name(name: str) -> str:
    """A Jira status as files spell it: `Won't Do` becomes `wont_do`."""
    return re.sub(r"[\W_]+", "_", re.sub("['\u2019]", "", name.lower())).strip("_") or name


def issue_number(key: str, project: str) -> int | None:
    """The number in an issue key such as `DEMO-7`. None for a key of another project."""
    prefix, _, number = key.rpartition("-")
    return int(number) if prefix == project else None


class JiraModel(Struct, rename="camel"):
    """The base of every type in Jira's answers, whose JSON names are in camel case."""


class JiraUser(JiraModel):
    """An account. Data Center identifies it by `name`, and Cloud by `account_id`."""

    name: str | None = None
    account_id: str | None = None
    email_address: str | None = None
    display_name: str | None = None
    time_zone: str | None = None

    @property
    def as_author(self) -> str:
        return self.name or self.display_name or self.account_id or "anonymous"

    @property
    def as_assignee(self) -> str:
        return self.name or self.email_address or self.as_author


class NamedValue(JiraModel):
    """A value that Jira identifies by both a name and an id, such as a priority."""

    name: str = ""
    id: str = ""


class StatusCategory(JiraModel):
    """The group that a status belongs to: To Do, In Progress or Done."""

    key: str = ""


class JiraStatus(NamedValue):
    """A status in a project's workflow."""

    status_category: StatusCategory | None = None

    @property
    def category(self) -> str:
        """`new`, `indeterminate` or `done`."""
        return self.status_category.key if self.status_category else ""


class IssueType(NamedValue):
    """A kind of issue, such as Task or Bug. An epic has a `hierarchy_level` above 0."""

    subtask: bool = False
    hierarchy_level: int = 0
    statuses: list[JiraStatus] = []


class IssueReference(JiraModel):
    """An issue of which only the key is read, such as a parent or the other end of a link."""

    key: JiraKey


class LinkType(NamedValue):
    """A kind of link between issues. `inward` is its wording, such as "is blocked by"."""

    inward: str = ""

    @property
    def blocks(self) -> bool:
        return self.name.lower() == "blocks" or self.inward.lower() == "is blocked by"


class LinkTypeList(JiraModel):
    """The answer to `GET /issueLinkType`."""

    issue_link_types: list[LinkType]


class IssueLink(JiraModel):
    """A link on an issue. In a blocking link, `inward_issue` is the issue that blocks it."""

    id: str
    type: LinkType
    inward_issue: IssueReference | None = None


class JiraComment(JiraModel):
    """A comment. `visibility` is set if only a role or a group may read it."""

    id: Annotated[str, Meta(pattern=r"(?<![0-9])[0-9]{1,11}\Z")]
    created: datetime
    updated: datetime | None = None
    body: str | None = None
    author: JiraUser | None = None
    visibility: dict[str, Any] | None = None

    @property
    def number(self) -> int:
        """The comment's id as a number.

        The API promises only a string. On a server that counts `c0`, `c1`, ..., the numbers are 1,
        2, ...
        """
        digits = re.split(r"[^0-9]", self.id)[-1]
        return int(digits) + (digits != self.id)

    def to_comment(self, issue_id: int) -> Comment:
        updated = self.updated or self.created
        return Comment(
            issue_id=issue_id,
            id=self.number,
            version=version_at(updated),
            created_at=timestamp(self.created),
            updated_at=timestamp(updated),
            author=(self.author or JiraUser()).as_author,
            body=self.body or "",
        )


class CommentPage(JiraModel):
    """One page of an issue's comments, with the number of comments on all pages."""

    comments: list[JiraComment]
    total: int | None = None

    def is_complete_at(self, offset: int) -> bool:
        return self.total is not None and offset >= self.total


class JiraFields(JiraModel):
    """The fields of an issue that we ask Jira for."""

    summary: str
    status: JiraStatus
    created: datetime
    updated: datetime
    description: str | None = None
    issuetype: IssueType | None = None
    priority: NamedValue | None = None
    assignee: JiraUser | None = None
    creator: JiraUser | None = None
    labels: list[str] | None = None
    parent: IssueReference | None = None
    issuelinks: list[IssueLink] | None = None
    subtasks: list[IssueReference] | None = None
    comment: CommentPage | None = None


class JiraIssue(IssueReference):
    """An issue, as a search or a direct read returns it."""

    fields: JiraFields

    @property
    def creator(self) -> str | None:
        return self.fields.creator.as_author if self.fields.creator else None

    def blocking_links(self, project: str) -> dict[str, int]:
        """The blockers in this project, by the id of the link to each."""
        return {
            link.id: number
            for link in self.fields.issuelinks or ()
            if link.type.blocks and link.inward_issue
            if (number := issue_number(link.inward_issue.key, project))
        }

    def to_issue(self, address: Address) -> Issue:
        fields, project = self.fields, address.project
        named = {"type": fields.issuetype, "priority": fields.priority}
        content = Content(
            title=fields.summary,
            status=status_name(fields.status.name),
            assignee=fields.assignee.as_assignee if fields.assignee else None,
            labels=tuple(dict.fromkeys(fields.labels or ())),
            parent=issue_number(fields.parent.key, project) if fields.parent else None,
            blocked_by=tuple(sorted(set(self.blocking_links(project).values()))),
            custom={name: value.name for name, value in named.items() if value and value.name},
            body=fields.description or "",
        )
        return Issue(
            id=int(self.key.rpartition("-")[2]),
            version=version_at(fields.updated),
            created_at=timestamp(fields.created),
            updated_at=timestamp(fields.updated),
            content=content,
            key=self.key,
            url=f"{address.origin}{address.root}/browse/{self.key}",
        )


class CreatedField(JiraModel):
    """The fields of an `IssueStub`: only the time of creation, which paging needs."""

    created: datetime


class IssueStub(IssueReference):
    """An issue in a search that only lists keys, and so asks for no field but `created`."""

    fields: CreatedField


class FieldMetadata(JiraModel):
    """Whether a field must be given in an edit or a transition, and which values it takes."""

    required: bool = False
    has_default_value: bool = False
    allowed_values: list[Any] | None = None


class EditMetadata(JiraModel):
    """The answer to `GET /issue/KEY/editmeta`: the fields that the user may edit."""

    fields: dict[str, FieldMetadata] | None = None


class JiraTransition(NamedValue):
    """A move to another status that the workflow allows, with the fields that it asks for."""

    to: JiraStatus | None = None
    fields: dict[str, FieldMetadata] = {}


class TransitionList(JiraModel):
    """The answer to `GET /issue/KEY/transitions`."""

    transitions: list[JiraTransition]


class JiraPermission(JiraModel):
    """Whether the user has one permission in the project."""

    have_permission: bool = True


class PermissionMap(JiraModel):
    """The answer to `GET /mypermissions`, by the name of the permission."""

    permissions: dict[str, JiraPermission]


class JiraProject(JiraModel):
    """The answer to `GET /project/KEY`."""

    key: str
    issue_types: list[IssueType] = []


class ServerInfo(JiraModel):
    """The answer to `GET /serverInfo`, which tells Cloud from Data Center."""

    deployment_type: str = ""


class JiraErrorBody(JiraModel):
    """The body of an error answer from Jira. `errors` has a message for each bad field."""

    error_messages: list[str] = []
    errors: dict[str, Any] = {}
    message: str = ""

    def text(self) -> str:
        named = [f"{name}: {fault}" for name, fault in self.errors.items()]
        return "; ".join(filter(None, (*self.error_messages, *named, self.message)))
