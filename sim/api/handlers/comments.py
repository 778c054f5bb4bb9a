"""Routes for an issue's comments."""

from quart import Blueprint, Response, g

from reposix import wire
from sim.api.editing import base_version, edit_one
from sim.api.endpoints import IF_MATCH_AND_KEY, IF_NONE_MATCH, endpoint, write_endpoint
from sim.api.responses import SpooledArray, array_response, conditional_response, encoded_response
from sim.api.schemas import CommentText
from sim.api.transactions import in_quick_read, in_read, in_write
from sim.store import projects, reading
from sim.store.transaction import Transaction

blueprint = Blueprint("comments", __name__, url_prefix="/projects/<slug:slug>/issues/<id:issue_id>")


@blueprint.get("/comments")
@endpoint(needs="read", headers=IF_NONE_MATCH, response=list[wire.WireComment])
@in_read
def list_comments(transaction: Transaction, slug: str, issue_id: int) -> Response:
    """List an issue's comments by id."""
    project = projects.get(transaction, slug)
    reading.issue(transaction, slug, issue_id)
    listing = SpooledArray(reading.comments_on(transaction, project, issue_id))
    return conditional_response(listing.digest.hexdigest()[:32], lambda: array_response(listing))


@blueprint.post("/comments")
@write_endpoint(needs="write", body=CommentText, response=wire.WireComment, status=201)
@in_write
def create_comment(transaction: Transaction, slug: str, issue_id: int) -> Response:
    """Add a comment. The issue's version stays as it is."""
    return edit_one(transaction, slug, wire.CreateComment(g.body.body, issue_id))


@blueprint.get("/comments/<id:comment_id>")
@endpoint(needs="read", headers=IF_NONE_MATCH, response=wire.WireComment)
@in_quick_read
def get_comment(transaction: Transaction, slug: str, issue_id: int, comment_id: int) -> Response:
    """Read a comment."""
    project = projects.get(transaction, slug)
    row = reading.comment(transaction, project, issue_id, comment_id)
    return conditional_response(row.version, lambda: encoded_response(row.document))


@blueprint.patch("/comments/<id:comment_id>")
@write_endpoint(
    needs="write", headers=IF_MATCH_AND_KEY, body=CommentText, response=wire.WireComment
)
@in_write
def update_comment(transaction: Transaction, slug: str, issue_id: int, comment_id: int) -> Response:
    """Replace a comment's text."""
    update = wire.UpdateComment(issue_id, comment_id, base_version(), g.body.body)
    return edit_one(transaction, slug, update)


@blueprint.delete("/comments/<id:comment_id>")
@write_endpoint(needs="delete", headers=IF_MATCH_AND_KEY, status=204)
@in_write
def delete_comment(transaction: Transaction, slug: str, issue_id: int, comment_id: int) -> Response:
    """Delete a comment."""
    return edit_one(transaction, slug, wire.DeleteComment(issue_id, comment_id, base_version()))
