"""An issue's comments."""

from reposix import wire
from sim.api.context import Call
from sim.api.editing import edit_one
from sim.api.responses import Reply, SpooledArray
from sim.api.transactions import glances, reads, writes
from sim.store import projects, reading
from sim.store.transaction import Transaction


@reads
def list_comments(call: Call, transaction: Transaction) -> Reply:
    """List an issue's comments by id."""
    project = projects.get(transaction, call.slug)
    reading.issue(transaction, call.slug, call.path["id"])
    listing = SpooledArray(reading.comments_on(transaction, project, call.path["id"]))
    return call.unless_held(listing.digest.hexdigest()[:32], lambda: Reply(listing))


@glances
def get_comment(call: Call, transaction: Transaction) -> Reply:
    """Read a comment."""
    project = projects.get(transaction, call.slug)
    row = reading.comment(transaction, project, call.path["id"], call.path["cid"])
    return call.unless_held(row.version, lambda: Reply(row.document))


@writes
def create_comment(call: Call, transaction: Transaction) -> Reply:
    """Add a comment. The issue's version stays as it is."""
    return edit_one(call, transaction, wire.CreateComment(call.body.body, call.path["id"]))


@writes
def update_comment(call: Call, transaction: Transaction) -> Reply:
    """Replace a comment's text."""
    target = (call.path["id"], call.path["cid"], call.base_version())
    return edit_one(call, transaction, wire.UpdateComment(*target, call.body.body))


@writes
def delete_comment(call: Call, transaction: Transaction) -> Reply:
    """Delete a comment."""
    target = (call.path["id"], call.path["cid"], call.base_version())
    return edit_one(call, transaction, wire.DeleteComment(*target))
