"""States to and from the JSON in which they are both stored and served."""

import msgspec

from reposix import wire
from reposix.issue import Comment, Issue, State

_ISSUE = msgspec.json.Decoder(wire.WireIssue)
_COMMENT = msgspec.json.Decoder(wire.WireComment)


def encode(state: State) -> bytes:
    if isinstance(state, Issue):
        return msgspec.json.encode(wire.issue_to_wire(state))
    if isinstance(state, Comment):
        return msgspec.json.encode(wire.comment_to_wire(state))
    return msgspec.json.encode(wire.WireDeleted(state.issue_id, state.comment_id, state.version))


def as_result(state: State, document: bytes | None = None) -> dict[str, msgspec.Raw]:
    """The JSON of a `wire.Result`. Give `document` if the state is encoded already."""
    name = {Issue: "issue", Comment: "comment"}.get(type(state), "deleted")
    return {name: msgspec.Raw(document or encode(state))}


def issue(document: bytes) -> Issue:
    return wire.issue_from_wire(_ISSUE.decode(document))


def comment(document: bytes) -> Comment:
    return wire.comment_from_wire(_COMMENT.decode(document))
