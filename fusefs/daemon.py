"""The mount's process: it fills the replica, mounts, serves requests and ends cleanly."""

import logging
import os
import signal
import sqlite3
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import closing
from pathlib import Path

import trio

from fusefs.linux import mount_table, procfs
from fusefs.linux.readonly_session import ReadOnlySession
from fusefs.linux.session import Session
from fusefs.replica.database import Replica, is_corruption
from fusefs.replica.feed import Feed
from fusefs.save.inherited_names import inherit_names
from fusefs.save.outbox import NO_ANSWER
from fusefs.storage import claim_replica, claim_state, last_url
from fusefs.vfs.filesystem import Settings, open_filesystem
from reposix.address import Address, without_filter
from reposix.errors import ReposixError, TrackerError
from reposix.terminal import progress
from reposix.tracker import Tracker
from reposix.trackers import open_tracker

log = logging.getLogger(__name__)

_CATCH_UP_SECONDS = 2.0
_MAX_LOG_BYTES = 1024 * 1024


def run(address: Address, settings: Settings, *, foreground: bool) -> None:
    """Mount, and serve until unmounted. Unless in the `foreground`, a child process does so."""
    logging.basicConfig(format="reposix: %(message)s")
    if settings.allow_other:
        mount_table.check_others_are_allowed()
    mount_table.prepare(settings.mountpoint)
    announce = None if foreground else _fork()
    url, folder = address.filtered_url, settings.mountpoint
    earlier_url = last_url(url, folder)
    with claim_state(url, folder) as state, claim_replica(url) as path:

        def on_ready() -> None:
            if announce is not None:
                _detach(state / "log", announce)

        try:
            with closing(Replica(path, state.name)) as replica:
                trio.run(_main, address, earlier_url, settings, state, replica, on_ready)
        except sqlite3.Error as error:
            raise ReposixError(
                f"cannot use the replica {path}: {error}; check the disk, or remove that file"
            ) from error


def _fork() -> int:
    """Continue in a child process, and return a pipe for the child to write to once it is ready.

    The parent exits with 0 when the child writes, or with an error if the child ends first.
    """
    ready, announce = os.pipe()
    if not (child := os.fork()):
        os.close(ready)
        return announce
    os.close(announce)
    if os.read(ready, 1):
        sys.exit(0)
    sys.exit(max(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), 1))


def _detach(log_file: Path, announce: int) -> None:
    """Leave the terminal, send all output to the log, and let the parent exit."""
    os.setsid()
    is_long = log_file.exists() and log_file.stat().st_size > _MAX_LOG_BYTES
    flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | (os.O_TRUNC if is_long else 0)
    nothing, output = os.open(os.devnull, os.O_RDONLY), os.open(log_file, flags, 0o600)
    for source, target in ((nothing, 0), (output, 1), (output, 2)):
        os.dup2(source, target)
    os.write(announce, b"!")
    for descriptor in (nothing, output, announce):
        os.close(descriptor)


async def _main(
    address: Address,
    earlier_url: str,
    settings: Settings,
    state: Path,
    replica: Replica,
    ready: Callable[[], None],
) -> None:
    async with open_tracker(address, "reposix-mount") as tracker:
        feed = _open_feed(tracker, replica, settings.poll)
        await _first_read(feed)
        if earlier_url != address.filtered_url:
            await _inherit_names(feed, earlier_url, state.name)
        with trio.open_signal_receiver(*_take_signals()) as signals:
            await _serve(settings, state, feed, ready, signals)


def _take_signals() -> list[signal.Signals]:
    """Ignore the signals that end the mount, and return them for trio to receive.

    Ignoring them first means that a second signal cannot interrupt the clean-up.
    """
    ending = [signal.SIGTERM, signal.SIGINT]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        ending.append(signal.SIGHUP)
    for number in ending:
        signal.signal(number, signal.SIG_IGN)
    return ending


def _open_feed(tracker: Tracker, replica: Replica, poll: float) -> Feed:
    try:
        return Feed(tracker, replica, poll)
    except sqlite3.Error as error:
        if not is_corruption(error):
            raise
        replica.discard()
        return Feed(tracker, replica, poll)


async def _first_read(feed: Feed) -> None:
    """Fill the replica. If it is complete already, the mount starts even with the tracker down."""
    if not feed.is_complete:
        with progress("reading") as report:
            await feed.catch_up(report)
        return
    with trio.move_on_after(_CATCH_UP_SECONDS):
        try:
            await feed.catch_up()
            return
        except TrackerError as error:
            feed.problem = str(error)
    log.warning("%s", feed.problem or NO_ANSWER)
    log.warning("showing the issues as last seen, until the mount has caught up")


async def _inherit_names(feed: Feed, earlier_url: str, mount: str) -> None:
    try:
        with claim_replica(earlier_url) as path, closing(Replica(path, mount)) as earlier:
            await inherit_names(feed, earlier)
    except (ReposixError, sqlite3.Error) as error:
        log.warning("%s; a name such as new.md from the last mount now makes a new issue", error)


async def _serve(
    settings: Settings,
    state: Path,
    feed: Feed,
    ready: Callable[[], None],
    signals: AsyncIterator[int],
) -> None:
    session = ReadOnlySession() if settings.read_only else Session()
    options = {f"fsname={without_filter(settings.url)}", f"subtype={mount_table.SUBTYPE}"}
    options |= {"noatime", "ro" if settings.read_only else "rw"}
    # The issues belong to the user who mounted, so the kernel's checks would let nobody else save.
    options.add("allow_other" if settings.allow_other else "default_permissions")
    async with open_filesystem(settings, state, feed, session.caches, procfs) as filesystem:
        os.makedirs(settings.mountpoint, exist_ok=True)
        os.chdir("/")
        try:
            session.mount(filesystem, options)
        except RuntimeError as error:
            raise ReposixError(
                f"cannot mount on {settings.mountpoint}; check that you may write to that folder, "
                "and run `reposix doctor`"
            ) from error
        try:
            ready()
            async with trio.open_nursery() as nursery:
                nursery.start_soon(session.caches.run)
                nursery.start_soon(_until_signalled, session, signals)
                await session.serve()
                nursery.cancel_scope.cancel()
        finally:
            session.unmount()


async def _until_signalled(session: Session, signals: AsyncIterator[int]) -> None:
    await anext(signals)
    session.stop()
