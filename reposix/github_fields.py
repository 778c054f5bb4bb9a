"""The mapping between GitHub's issue fields and ours, for the connector and the import."""

from collections.abc import Sequence

from reposix.issue import Content

DELETED_USER = "ghost"  # GitHub's own name for a deleted account.
# GitHub knows only open and closed, so labels mark the other statuses of an open issue.
STATUS_LABELS = {"status:in_review": "in_review", "status:in_progress": "in_progress"}


def labels_for(content: Content) -> list[str]:
    """Every label that the issue has on GitHub, with the one that marks its status."""
    markers = [label for label, status in STATUS_LABELS.items() if status == content.status]
    return list(dict.fromkeys([*content.labels, *markers]))


def assignees_for(content: Content) -> list[str]:
    """Every login that is assigned on GitHub: `assignee`, then `other_assignees`."""
    others = content.custom.get("other_assignees", [])
    names = [
        content.assignee or "",
        *(others if isinstance(others, list) else str(others).split(",")),
    ]
    return list(dict.fromkeys(filter(None, (str(name).strip().lstrip("@") for name in names))))


def content_of(
    *,
    title: str,
    body: str | None,
    state: str,
    state_reason: str | None,
    labels: Sequence[str],
    assignees: Sequence[str],
    milestone: str | None,
) -> Content:
    """The content of an issue that has these values on GitHub. Links are left empty."""
    if state.lower() == "open":
        marker = next((label for label in STATUS_LABELS if label in labels), None)
        status = STATUS_LABELS[marker] if marker else "open"
        labels = [label for label in labels if label != marker]
    else:
        not_done = (state_reason or "").lower() in ("not_planned", "duplicate")
        status = "wont_fix" if not_done else "done"
    custom = {"milestone": milestone, "other_assignees": list(assignees[1:])}
    return Content(
        title=title,
        status=status,
        assignee=assignees[0] if assignees else None,
        labels=tuple(dict.fromkeys(labels)),
        custom={name: value for name, value in custom.items() if value},
        body=body or "",
    )
