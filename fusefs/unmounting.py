"""Ending a mount, and waiting for its last work.

The mount's pid may belong to another namespace, so nothing here uses it.
"""

import time
from collections.abc import Callable

from fusefs.linux import mount_table
from fusefs.status import live_report
from fusefs.storage import is_served
from reposix.errors import ReposixError
from reposix.terminal import printable

_DELETE_SECONDS = 35.0  # The delay before a delete, and the longest wait for a tracker.
_QUIET_SECONDS = 3.0
_EXIT_SECONDS = 10.0


def unmount(folder: str, say: Callable[[str], None]) -> None:
    """Let the waiting deletes be sent, unmount, and `say` so if the mount's process lives on."""
    device = mount_table.device_of(folder)
    if device is None:
        raise ReposixError(f"{folder} is not a reposix mount; `findmnt -t fuse.reposix` lists them")
    url = _wait_for_deletes(folder, say)
    earlier_users = mount_table.users_of(device)
    mount_table.unmount(folder)
    # The kernel gives a freed device number to the next mount, so only earlier users count.
    if url and (users := earlier_users & mount_table.users_of(device)):
        pid, there = min(users)
        say(
            f"unmounted, but process {pid} still has it as {printable(there)}, as in a sandbox; "
            "the mount keeps serving there, and ends when that is gone"
        )
    elif url and not _wait(lambda: not is_served(url, folder), _EXIT_SECONDS):
        say(
            "unmounted, but the mount's process has not ended; it is finishing a save, or serves "
            "a sandbox that cannot be seen from here, and will end by itself"
        )


def _wait_for_deletes(folder: str, say: Callable[[str], None]) -> str | None:
    """Returns the mount's URL, or None if the mount does not answer because it is dead."""
    try:
        first = live_report(folder)

        def are_sent() -> bool:
            return not first.deleting or set(first.deleting).isdisjoint(
                live_report(folder).deleting
            )

        if not _wait(are_sent, _QUIET_SECONDS):
            say("waiting for the tracker to answer a delete")
            _wait(are_sent, _DELETE_SECONDS)
    except OSError:
        return None
    return first.url


def _wait(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True
