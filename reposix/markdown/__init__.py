"""The issue file and the comment file: one codec, so that they have the same bytes everywhere.

`render_*` writes a file, `read_*` is its exact inverse, and `parse_*` reads what a person saved.
"""

from reposix.markdown.comments import CommentFile, parse_comment, read_comment
from reposix.markdown.document import Stamp, read_stamp, stamp_for
from reposix.markdown.issues import IssueFile, parse_issue, read_issue
from reposix.markdown.render import (
    RENDERING_VERSION,
    render_comment,
    render_issue,
    render_item,
    render_merge,
)
from reposix.markdown.spellings import instant
from reposix.markdown.values import IssueNamed

__all__ = [
    "RENDERING_VERSION",
    "CommentFile",
    "IssueFile",
    "IssueNamed",
    "Stamp",
    "instant",
    "parse_comment",
    "parse_issue",
    "read_comment",
    "read_issue",
    "read_stamp",
    "render_comment",
    "render_issue",
    "render_item",
    "render_merge",
    "stamp_for",
]
