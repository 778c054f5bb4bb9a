"""What a saved or pushed text may change: only what its writer has seen.

Each text has a *target*, the issue or comment that it goes to, and a *base*, the version that it
was written from. The functions here choose both from facts that a front end has gathered, and do no
I/O. Where the facts allow two readings, they take the one that destroys nothing. Where each reading
would destroy something, they refuse.

The evidence, strongest first:

1. The text's stamp, if its parts agree with one known version.
2. The text's content, beside the known versions.
3. What the front end served, and to whom. That is often unknown, so it only lifts a refusal or
   proves that two texts have one writer.
"""

from reposix.saves.base import NoBase, choose_base, only_copy_of
from reposix.saves.deleting import unseen_comments
from reposix.saves.facts import AnyName, KnownVersion, SavedText
from reposix.saves.merging import has_edit, merge_save
from reposix.saves.target import Creation, choose_creation, is_guess, is_of_another, is_written_from

__all__ = [
    "AnyName",
    "Creation",
    "KnownVersion",
    "NoBase",
    "SavedText",
    "choose_base",
    "choose_creation",
    "has_edit",
    "is_guess",
    "is_of_another",
    "is_written_from",
    "merge_save",
    "only_copy_of",
    "unseen_comments",
]
