"""The project that a new store starts with."""

from reposix.issue import Content, Issue
from sim import times
from sim.rules.plan import PlannedChange, WriteMetadata
from sim.store import projects, writing
from sim.store.transaction import Transaction

SLUG = "demo"

_CREATED = "2026-04-13T00:00:00Z"
_ISSUES = (
    Content(
        "database connection drops under load",
        labels=("bug", "p1"),
        body="With about 200 clients, queries start to fail with `connection reset`.\n\n"
        "## To reproduce\n\n1. Run the load test against staging.\n2. Watch the pool's size.",
    ),
    Content(
        "add a dark theme",
        labels=("feature",),
        body="Follow the system's setting, and let people override it.",
    ),
    Content(
        "document the backup procedure",
        labels=("docs",),
        body="- [ ] How to take a backup\n- [ ] How to restore one\n- [ ] How to test both",
    ),
    Content(
        "login form accepts an empty password",
        labels=("bug", "security"),
        body="The form is sent, and the server answers 500. It should ask for the password.",
    ),
    Content(
        "upgrade the build image",
        labels=("chore",),
        body="The base image no longer gets security fixes.",
    ),
    Content(
        "search misses accented words",
        labels=("bug",),
        body="A search for `cafe` should find `café`, and finds nothing.",
    ),
)


def seed(transaction: Transaction) -> None:
    project = projects.create(transaction, SLUG, "Demo", None)
    planned = [
        PlannedChange("created", Issue(id_, 1, _CREATED, _CREATED, content))
        for id_, content in enumerate(_ISSUES, 1)
    ]
    writing.apply(transaction, project, planned, WriteMetadata("reposix", "reposix", times.now()))
