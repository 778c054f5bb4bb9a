"""Plans a bulk load that keeps ids, dates and versions."""

from collections.abc import Sequence

from reposix.issue import MAX_ID, Comment, Content, Issue, patched
from reposix.wire import ImportedComment, ImportedIssue
from sim import times
from sim.errors import ApiError, invalid
from sim.rules import fields
from sim.rules.links import LinkRules
from sim.rules.plan import PlannedChange, ProjectReader, WriteMetadata, raise_problems


def plan_import(
    reader: ProjectReader, items: Sequence[ImportedIssue], writer: WriteMetadata
) -> list[PlannedChange]:
    """The changes that add the issues which are not there yet, each followed by its comments."""
    ids = {id_ for item in items if fields.is_id(id_ := item.frontmatter.get("id"))}
    stored = reader.issues({id_ for id_ in ids if id_})
    created = {id_: issue.state.created_at for id_, issue in stored.items()}
    planned: list[PlannedChange] = []
    issues: dict[int, PlannedChange] = {}
    index_of: dict[int, int] = {}
    problems: list[tuple[int | None, ApiError]] = []
    for index, item in enumerate(items):
        try:
            issue = _issue(item, writer.at)
            if issue.id in created:
                _check_same(item, issue, created[issue.id])
                continue
            comments = _comments(item.comments, issue)
        except ApiError as error:
            problems.append((index, _with_issue_name(item.frontmatter.get("id"), index, error)))
            continue
        created[issue.id], index_of[issue.id] = issue.created_at, index
        issues[issue.id] = PlannedChange("imported", issue)
        planned += [issues[issue.id], *(PlannedChange("imported", comment) for comment in comments)]
    # A link may name an issue that a later request brings, so only cycles are refused.
    for issue_id, cycle in LinkRules(reader, issues).cycles():
        problems.append((index_of[issue_id], _with_issue_name(issue_id, index_of[issue_id], cycle)))
    raise_problems(problems)
    return planned


def _issue(item: ImportedIssue, now: str) -> Issue:
    given = item.frontmatter
    version = 1 if given.get("version") is None else given["version"]
    for name, number in (("id", given.get("id")), ("version", version)):
        if not fields.is_id(number):
            raise invalid(f"{name} must be a whole number from 1 to {MAX_ID}", field=name)
    if "body" in given:
        raise invalid("body belongs beside frontmatter, not in it", field="body")
    patch = fields.editable(given) | {"body": item.body}
    for problem in fields.field_problems(patch, new=True):
        raise problem
    content = patched(Content(title=""), patch)
    for problem in fields.size_problems(content):
        raise problem
    stamps = _timestamps(given.get("created_at"), given.get("updated_at"), now)
    return Issue(given["id"], version, *stamps, content)


def _comments(items: Sequence[ImportedComment], issue: Issue) -> list[Comment]:
    comments: dict[int, Comment] = {}
    for item in items:
        if item.id in comments:
            raise invalid(f"two comments have the id {item.id}")
        if cause := fields.name_problem("a comment's author", item.author):
            raise invalid(cause)
        for problem in fields.comment_problems(item.body, may_be_blank=True):
            raise problem
        stamps = _timestamps(item.created_at, item.updated_at, issue.created_at)
        comments[item.id] = Comment(
            issue.id, item.id, item.version, *stamps, item.author, item.body
        )
    return [comments[id_] for id_ in sorted(comments)]


def _timestamps(created: object, updated: object, default: str) -> tuple[str, str]:
    updated_at = times.in_utc(updated, "updated_at") if updated else None
    created_at = times.in_utc(created, "created_at") if created else updated_at or default
    return created_at, updated_at or created_at


def _check_same(item: ImportedIssue, issue: Issue, created_at: str) -> None:
    differs = times.sortable(issue.created_at) != times.sortable(created_at)
    if differs and item.frontmatter.get("created_at"):
        step = "import into a new project"
        cause = f"that id belongs to a different issue, created at {created_at}; {step}"
        raise ApiError(409, "id_taken", cause, next_step=step)


def _with_issue_name(issue_id: object, index: int, error: ApiError) -> ApiError:
    name = f"issue {issue_id}" if fields.is_id(issue_id) else f"item {index}"
    return ApiError(error.status, error.kind, f"{name}: {error.message}", **error.details)
