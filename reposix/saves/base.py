"""Which version a text was written from."""

import math
from collections.abc import Sequence
from difflib import SequenceMatcher
from enum import Enum
from functools import cache

from reposix.issue import SET_FIELDS, Content, Item, content_of, diff, with_content, with_lf_endings
from reposix.markdown import Stamp, instant
from reposix.saves.facts import KnownVersion, SavedText, is_same_second
from reposix.saves.merging import members_of


class NoBase(Enum):
    """Why a text has no base. The value is the cause, for the user."""

    UNKNOWN = "its `version:` and `updated_at:` are not those of a version that is known here"
    MAYBE_UNSEEN = (
        "it replaces a change, and its stamp does not show that the writer has seen that change "
        "(read the file again, and leave its `version:` and `updated_at:` as they are)"
    )
    UNDONE_SINCE = "it changes something that was changed after its version, and put back since"


def choose_base(
    text: SavedText, known: Sequence[KnownVersion], last_fresh: Content | None = None
) -> Item | NoBase:
    """The state whose difference from `text` is the writer's edit.

    `known` has the oldest version first, and the current one last. `last_fresh` is the last text
    that was written afresh for this issue or comment, and not made from a copy of its file.
    """
    current = known[-1].item
    # Under the name that made it, a fresh text revises the last one, whatever stamp it makes up.
    if text.may_be_bare and last_fresh and not text.is_copy_of(current):
        return with_content(current, last_fresh)
    candidates = _allowed_by(text.stamp, known)
    if not candidates:
        return NoBase.UNKNOWN
    weigher = _Weigher(text, candidates)
    if agreeing := [v for v in candidates if _agrees(text.stamp, v.item)]:
        chosen = _by_agreeing_stamp(weigher, weigher.nearest(agreeing), candidates)
    elif text.has_stamp:
        chosen = _by_altered_stamp(weigher, text, candidates, known[-1])
    else:
        chosen = weigher.nearest(candidates)
        if chosen is not candidates[-1] and (base := _if_no_copy(text, chosen, last_fresh)):
            return base if isinstance(base, NoBase) else with_content(current, base)
    if isinstance(chosen, NoBase):
        return chosen
    if chosen.is_void and not any(v.item == chosen.item and not v.is_void for v in known):
        return NoBase.UNKNOWN
    if chosen.writers_last_save and chosen is only_copy_of(text, known):
        return with_content(chosen.item, chosen.writers_last_save)
    return NoBase.UNDONE_SINCE if _changes_what_was_put_back(text, chosen, known) else chosen.item


def only_copy_of(text: SavedText, known: Sequence[KnownVersion]) -> KnownVersion | None:
    """The version of which the text must be its process's only copy, if there is one.

    That process's next text with this stamp then follows on from this one.
    """
    dated = [v for v in known if is_same_second(text.stamp.updated_at, v.item.updated_at)]
    named = [v for v in dated if _agrees(text.stamp, v.item)] or dated
    is_certain = len(named) == 1 and text.is_copy_of(named[0].item)
    return named[0] if is_certain and named[0].writer_has_one_copy else None


def _changes_what_was_put_back(
    text: SavedText, base: KnownVersion, known: Sequence[KnownVersion]
) -> bool:
    """A merge cannot see this, since the current version is then just like the base.

    It happens when a writer saves again from its own text, and is not known to be the same writer.
    """
    between = [v for v in known[known.index(base) + 1 : -1] if not v.is_void]
    ours = text.content_or_none(base.item) if between else None
    if ours is None:
        return False
    before = content_of(base.item)
    # What the text changes, and the current version has just as the base had it.
    pending = _changed_parts(before, ours) - _changed_parts(before, content_of(known[-1].item))
    return any(pending & _changed_parts(before, content_of(v.item)) for v in between)


def _changed_parts(before: Content, after: Content) -> set[tuple[str, object]]:
    """The fields that differ, where each member of a set and each line counts as a field."""
    parts: set[tuple[str, object]] = set()
    for name in diff(before, after):
        if name == "body" or name in SET_FIELDS:
            changed = members_of(before, name).keys() ^ members_of(after, name).keys()
            parts.update((name, member) for member in changed if member)
        else:
            parts.add((name, None))
    return parts


def _agrees(stamp: Stamp, item: Item) -> bool:
    return stamp.version == item.version and is_same_second(stamp.updated_at, item.updated_at)


def _allowed_by(stamp: Stamp, known: Sequence[KnownVersion]) -> Sequence[KnownVersion]:
    """The versions that a text with this stamp can come from, if its writer may have altered it.

    Writers count `version:` up, never down. They also set `updated_at:` to the present time, and
    that can happen to be the time of a version which nobody has been given yet.
    """
    dated = [v for v in known if is_same_second(stamp.updated_at, v.item.updated_at)]
    # A time says nothing against a lower `version:`, since several versions can share a second.
    is_lower = bool(stamp.version) and all(v.item.version > (stamp.version or 0) for v in dated)
    if (is_lower or not dated) and _is_of_unknown_version(stamp, known):
        return []
    stated = math.inf if stamp.version is None else stamp.version
    low_enough = [v for v in known if v.item.version <= stated]
    low_enough = [v for v in low_enough if stamp.version or not v.is_void]
    if not dated:
        return low_enough
    place = known.index(dated[0])
    if not any(v.was_served for v in dated):
        earlier = [v for v in low_enough if known.index(v) < place and v.was_served]
    else:
        earlier = [v for v in known[:place] if v.item.version == stated]
    return [*earlier[-1:], *([v for v in dated if v.item.version <= stated] or dated)]


def _is_of_unknown_version(stamp: Stamp, known: Sequence[KnownVersion]) -> bool:
    """Whether it points into the past, to a version that is no longer or never was known here."""
    current = known[-1].item
    if stamp.version is not None and stamp.version <= current.version:
        return all(v.item.version != stamp.version for v in known)
    created, updated = instant(current.created_at), instant(current.updated_at)
    return bool(created and updated and stamp.updated_at and created <= stamp.updated_at < updated)


def _by_agreeing_stamp(
    weigher: "_Weigher", claimed: KnownVersion, candidates: Sequence[KnownVersion]
) -> KnownVersion | NoBase:
    """The version that the stamp agrees with, unless the stamp may agree by chance.

    A copy of an earlier version of the same second has that very stamp once it is counted up.
    """
    rivals = [v for v in candidates if v.item.version < claimed.item.version and v.was_served]
    if claimed.writer_read_it or not rivals:
        return claimed
    rival = weigher.nearest(rivals)
    if rival.writer_read_it or not claimed.was_served:
        return rival if weigher.distance(rival) else NoBase.MAYBE_UNSEEN
    undoes_and_edits = 0 < weigher.distance(rival) < weigher.distance(claimed)
    return NoBase.MAYBE_UNSEEN if undoes_and_edits else claimed


def _by_altered_stamp(
    weigher: "_Weigher", text: SavedText, candidates: Sequence[KnownVersion], current: KnownVersion
) -> KnownVersion | NoBase:
    """The nearest version, unless another that the writer may have read gives another result."""
    stated, nearest, newest = text.stamp.version, weigher.nearest(candidates), candidates[-1]
    if stated is None and not weigher.distance(nearest):
        return current  # An earlier version less its `version:` line is a revert on purpose.
    if stated and newest.was_served and weigher.distance(nearest) < weigher.distance(newest):
        # The text lacks a change that its writer may have seen.
        has_seen = stated == newest.item.version + 1 or _writer_read_only(newest, nearest)
        return newest if has_seen else NoBase.MAYBE_UNSEEN
    # The text may have a change in common with the nearest version by chance, as two claims do.
    ours = text.content_or_none(nearest.item)
    edits = _changed_parts(content_of(nearest.item), ours) if ours else set()
    for rival in candidates[: candidates.index(nearest)]:
        is_possible = rival.was_served and rival.item.version >= (stated or 0) - 1
        if (
            is_possible
            and not _writer_read_only(nearest, rival)
            and edits & _changed_parts(content_of(rival.item), content_of(nearest.item))
        ):
            return NoBase.MAYBE_UNSEEN
    return nearest


def _writer_read_only(version: KnownVersion, other: KnownVersion) -> bool:
    return version.writer_read_it and not other.writer_read_it


def _if_no_copy(
    text: SavedText, nearest: KnownVersion, last_fresh: Content | None
) -> Content | NoBase | None:
    """For a text with no stamp that resembles an old version: None if it may be a copy of that.

    A script that writes the file afresh each time comes back to values that it has used before.
    Its base is then its last text.
    """
    before, ours = content_of(nearest.item), text.content_or_none(nearest.item)
    if ours is None:
        return None
    edits = diff(before, ours).keys()
    if not edits:
        return last_fresh or NoBase.MAYBE_UNSEEN
    collides = last_fresh and edits & diff(before, last_fresh).keys()
    return last_fresh if collides and not nearest.was_served else None


class _Weigher:
    """Measures how far one text is from each version that it may have been written from."""

    def __init__(self, text: SavedText, candidates: Sequence[KnownVersion]) -> None:
        self._text = text
        self._places = {id(version): place for place, version in enumerate(candidates)}
        self._distance_at = cache(lambda place: _distance(text, candidates[place].item))

    def distance(self, version: KnownVersion) -> float:
        return self._distance_at(self._places[id(version)])

    def nearest(self, versions: Sequence[KnownVersion]) -> KnownVersion:
        if len(versions) == 1:
            return versions[0]
        return min(versions, key=lambda v: (self.distance(v), *self._on_a_tie(v)))

    def _on_a_tie(self, version: KnownVersion) -> tuple[int, ...]:
        """On a tie the text changes what a later version changed too. Lower is preferred.

        The earlier version makes that a conflict. A text with no stamp has nothing to say that it
        is a copy at all, so it takes the later version, as a request with no condition would.
        """
        place, number = self._places[id(version)], version.item.version
        if not self._text.has_stamp:
            return (-place,)
        stated = self._text.stamp.version
        counted_from = (number >= stated, -number) if stated else ()
        return not version.writer_read_it, *counted_from, place


def _distance(text: SavedText, item: Item) -> float:
    """The number of edits from `item` to the text: fields, members of sets, places in the body."""
    before, after = content_of(item), text.content_or_none(item)
    if after is None:
        return math.inf
    edits = 0
    for name in diff(before, after):
        if name in SET_FIELDS:
            edits += len(set(getattr(before, name)) ^ set(getattr(after, name))) or 1
        elif name == "body":
            lines = SequenceMatcher(
                None, with_lf_endings(before.body).split("\n"), after.body.split("\n")
            )
            edits += sum(tag != "equal" for tag, *_ in lines.get_opcodes())
        else:
            edits += 1
    return edits
