"""Projects and their settings."""

import re

from msgspec import UNSET

from reposix.terminal import printable
from sim.api.access import may_see
from sim.api.context import Call
from sim.api.responses import Reply, json_reply
from sim.api.schemas import SLUG, NewProject, ProjectPatch, ProjectView
from sim.api.transactions import reads, writes
from sim.errors import ApiError, invalid
from sim.rules.fields import name_problem
from sim.rules.plan import Workflow
from sim.rules.workflow import check_workflow
from sim.store import projects
from sim.store.transaction import Transaction


@reads
def list_projects(call: Call, transaction: Transaction) -> Reply:
    """List the projects, with their numbers of issues by status."""
    seen = [project for project in projects.list_all(transaction) if may_see(call, project.slug)]
    return json_reply([_counted(transaction, project) for project in seen])


@reads
def get_project(call: Call, transaction: Transaction) -> Reply:
    """Read a project, with its numbers of issues by status."""
    return json_reply(_counted(transaction, projects.get(transaction, call.slug)))


@writes
def create_project(call: Call, transaction: Transaction) -> Reply:
    """Create a project."""
    new: NewProject = call.body
    if not re.fullmatch(SLUG, new.slug):
        raise invalid(
            f'"{printable(new.slug, 80)}" cannot be a slug; use 1 to 64 of A-Za-z0-9._-',
            field="slug",
        )
    view = _checked(new.slug, new.name, new.workflow)
    if projects.find(transaction, new.slug):
        message = f'the project "{new.slug}" exists already'
        raise ApiError(409, "already_exists", message, next_step="use it, or choose another slug")
    if not call.query.dry_run:
        projects.create(transaction, view.slug, view.name, view.workflow)
    reply = json_reply(view, 201)
    reply.headers["Location"] = f"/projects/{view.slug}"
    return reply


@writes
def update_project(call: Call, transaction: Transaction) -> Reply:
    """Change a project's name or workflow."""
    patch: ProjectPatch = call.body
    project = projects.get(transaction, call.slug)
    if patch.slug not in (UNSET, project.slug):
        raise invalid("a slug cannot change, since clones and mounts name it", field="slug")
    view = _checked(
        project.slug,
        project.name if patch.name is UNSET else patch.name,
        project.workflow if patch.workflow is UNSET else patch.workflow,
    )
    if not call.query.dry_run:
        projects.configure(transaction, project, view.name, view.workflow)
    return json_reply(view)


def _checked(slug: str, name: str | None, workflow: Workflow | None) -> ProjectView:
    if cause := name_problem("name", name or ""):
        raise invalid(cause, field="name")
    check_workflow(workflow)
    return ProjectView(slug, (name or "").strip() or slug, workflow or None)


def _counted(transaction: Transaction, project: projects.ProjectRow) -> ProjectView:
    counts = projects.counts(transaction, project)
    return ProjectView(project.slug, project.name, project.workflow, counts)
