"""Which issue or comment a text goes to, when several programs use one creation name."""

import trio

from fusefs.names import ISSUE_GROUP, key_in, number_in
from fusefs.replica.database import Replica
from fusefs.save.outbox import Save
from fusefs.save.processes import Process, ProcessTable
from reposix.issue import Key
from reposix.markdown import peek

MAX_NUMBER = 2**63 - 1
_RACE_SECONDS = 2.0


class Targets:
    """Chooses the issue or comment that a save is meant for."""

    def __init__(self, replica: Replica, processes: ProcessTable) -> None:
        self._processes = processes
        self._replica = replica
        # What was made just now: until when that counts, the tick, and who started the maker.
        self._fresh: dict[Key, tuple[float, int, list[int]]] = {}

    def named(self, save: Save) -> Key | None:
        """What the `id:` in the text names, if that exists or did."""
        number = peek(save.data).id
        if number and number <= MAX_NUMBER and self._replica.ever_had(key_in(save.group, number)):
            return key_in(save.group, number)
        return None

    def own(self, group: int, name: str, writer: Process, *, any_thread: bool = True) -> Key | None:
        """What this program made under this name."""
        made = [a for a in self._replica.aliases(group, name) if a.process == writer.identity]
        found = [a for a in made if a.thread == writer.thread] or (made if any_thread else [])
        return key_in(group, found[0].number) if found else None

    def plain(self, save: Save) -> Key | None:
        """The target of a save under the file's own number."""
        if save.key is None or number_in(save.place[1]) != save.key.number:
            return None
        # A program that guessed the next number for its new file goes on editing what it made.
        own = self.own(save.group, save.place[1], save.writer)
        return own if own and peek(save.data).id is None else save.key

    def among_aliases(self, save: Save, is_overtaken: bool) -> Key | None:
        """None if the text is a new one. `is_overtaken`: the name was free when it was opened."""
        group, name = save.group, save.place[1]
        aliases = self._replica.aliases(group, name)
        latest = key_in(group, aliases[0].number)
        if named := self.named(save):
            return named if any(alias.number == named.number for alias in aliases) else latest
        if own := self.own(group, name, save.writer, any_thread=not is_overtaken):
            return own
        text = save.alias_to(latest).text_digest
        if save.is_retry and (same := [alias for alias in aliases if alias.text_digest == text]):
            return key_in(group, same[0].number)
        if group != ISSUE_GROUP or is_overtaken or self._races(save.writer, latest):
            return None
        return latest

    def made(self, key: Key, writer: Process) -> None:
        now = trio.current_time()
        self._fresh = {other: fresh for other, fresh in self._fresh.items() if fresh[0] > now}
        tick, ancestors = self._processes.ticks_since_boot(), self._processes.ancestors(writer)
        self._fresh[key] = now + _RACE_SECONDS, tick, ancestors

    def _races(self, writer: Process, key: Key) -> bool:
        """Whether the writer ran beside the maker, and only just came second."""
        until, tick, ancestors = self._fresh.get(key, (0.0, 0, []))
        is_recent = trio.current_time() < until
        return is_recent and 0 < writer.started < tick and writer.pid not in ancestors
