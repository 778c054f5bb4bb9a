"""Runs the store's blocking functions off the event loop, and commits writes in groups."""

import logging
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

import trio
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError

from sim.errors import ApiError
from sim.store import audit
from sim.store.backend import Backend
from sim.store.transaction import Transaction

T = TypeVar("T")

_MAX_GROUP_SIZE = 256
_MAX_CONCURRENT_READS = 4
_MAX_CONCURRENT_PAGES = 2
_MAX_PENDING_AUDIT_ROWS = (
    50_000  # Audit rows that wait in memory while the store cannot be written.
)

_READ_TIMEOUT = 10

_OUTAGES = (OperationalError, InterfaceError)

_logger = logging.getLogger(__name__)


class StoreUnavailable(ApiError):
    """The 503 error for a database that is locked, full or out of reach."""

    def __init__(self, error: object) -> None:
        cause = str(error.orig if isinstance(error, DBAPIError) else error).partition("\n")[0]
        step = "try again; if it lasts, check the server's database and disk"
        super().__init__(503, "unavailable", f"the store failed: {cause}", next_step=step)
        self.headers["Retry-After"] = "1"


@contextmanager
def _translate_outages() -> Iterator[None]:
    try:
        yield
    except _OUTAGES as error:
        raise StoreUnavailable(error) from error


class _QueuedWork(Generic[T]):
    """A function that waits to be run in a transaction, and later its result or its error."""

    result: T

    def __init__(self, work: Callable[[Transaction], T]) -> None:
        self.work = work
        self.error: Exception | None = None
        self.done = trio.Event()

    async def outcome(self) -> T:
        await self.done.wait()
        if self.error:
            raise self.error
        return self.result


class _JobQueue:
    """Runs queued work on a thread. What arrives while one group runs forms the next group."""

    def __init__(self, run_group: Callable[[list[_QueuedWork[Any]]], None]) -> None:
        self._run_group = run_group
        self._waiting: deque[_QueuedWork[Any]] = deque()
        self._shared: dict[object, _QueuedWork[Any]] = {}
        self._arrival = trio.Event()
        self._closed = False

    def submit(self, work: Callable[[Transaction], T]) -> _QueuedWork[T]:
        job = _QueuedWork(work)
        self._waiting.append(job)
        self._arrival.set()
        return job

    def share(self, work: Callable[[Transaction], T]) -> _QueuedWork[T]:
        """The job with the same `work` that has not started yet, or else a new one."""
        if work not in self._shared:
            self._shared[work] = self.submit(work)
        return self._shared[work]

    def close(self) -> None:
        self._closed = True
        self._arrival.set()

    async def serve(self) -> None:
        with trio.CancelScope(shield=True):  # Whatever was submitted gets its answer.
            while self._waiting or not self._closed:
                if self._waiting:
                    await self._serve_group()
                else:
                    self._arrival = trio.Event()
                    await self._arrival.wait()

    async def _serve_group(self) -> None:
        group = [self._waiting.popleft() for _ in range(min(len(self._waiting), _MAX_GROUP_SIZE))]
        self._shared.clear()
        try:
            await trio.to_thread.run_sync(self._run_group, group)
        except Exception as error:
            for job in group:
                job.error = job.error or error
        for job in group:
            job.done.set()


class Database:
    """The async interface to the store. Use it inside `running`.

    Each read or write method calls `work` with a transaction, on another thread.
    """

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self._writes = _JobQueue(self._commit_group)
        self._quick_reads = _JobQueue(self._read_group)
        self._long_reads = trio.CapacityLimiter(_MAX_CONCURRENT_READS)
        self._pages = trio.CapacityLimiter(_MAX_CONCURRENT_PAGES)
        self._pending_audit_rows: deque[dict[str, Any]] = deque(maxlen=_MAX_PENDING_AUDIT_ROWS)
        self._signals: WeakValueDictionary[str, ChangeSignal] = WeakValueDictionary()
        self._failing = False

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._writes.serve)
            nursery.start_soon(self._quick_reads.serve)
            nursery.start_soon(self.backend.listen, self.wake)
            try:
                yield
            finally:
                if self._pending_audit_rows:
                    self._writes.share(_audit_only)
                self._writes.close()
                self._quick_reads.close()
                nursery.cancel_scope.cancel()
        if self._pending_audit_rows:
            _logger.error(
                "%d requests are missing from the audit log", len(self._pending_audit_rows)
            )

    async def quick_read(self, work: Callable[[Transaction], T]) -> T:
        """A read of a few rows. It shares its thread, so it must be quick."""
        return await self._quick_reads.submit(work).outcome()

    async def shared_read(self, work: Callable[[Transaction], T]) -> T:
        """A `quick_read` whose one run serves all who wait with the same `work`.

        The run starts after each of them asked. Every request begins with such a read, so this is
        where a store that hangs becomes a 503.
        """
        with trio.move_on_after(_READ_TIMEOUT):
            return await self._quick_reads.share(work).outcome()
        raise StoreUnavailable("it does not answer")

    async def read(self, work: Callable[[Transaction], T], *, for_page: bool = False) -> T:
        """A read of any size, on a thread of its own.

        The board's pages queue apart, so that slow pages delay no API client.
        """

        def run() -> T:
            with _translate_outages(), self.backend.reading() as connection:
                return work(Transaction(self.backend, connection))

        return await trio.to_thread.run_sync(
            run, limiter=self._pages if for_page else self._long_reads
        )

    async def write(self, work: Callable[[Transaction], T]) -> T:
        """Returns once the write is durable. If `work` raises, nothing of it stays.

        `work` runs again when another write of its group fails, so it must touch only the store.
        """

        def run(transaction: Transaction) -> tuple[T, set[str]]:
            return work(transaction), transaction.changed_projects

        with trio.CancelScope(shield=True):
            result, changed = await self._writes.submit(run).outcome()
        while changed:
            self.wake(changed.pop())
        return result

    def queue_audit_row(self, row: dict[str, Any]) -> trio.Event:
        """Add a row to the next commit, which sets the event, or to a later one if that fails."""
        self._pending_audit_rows.append(row)
        return self._writes.share(_audit_only).done

    def change_signal(self, slug: str) -> "ChangeSignal":
        """Its `changed` is set by the project's next write. Get it before you read."""
        return self._signals.setdefault(slug, ChangeSignal())

    def wake(self, slug: str | None = None) -> None:
        """Wake the tasks that wait for one project, or for any."""
        for name in [slug] if slug else list(self._signals):
            if signal := self._signals.pop(name, None):
                signal.changed.set()

    def _read_group(self, group: list[_QueuedWork[Any]]) -> None:
        waiting = deque(group)
        while waiting:
            with _translate_outages(), self.backend.reading() as connection:
                transaction = Transaction(self.backend, connection)
                while waiting:
                    job = waiting.popleft()
                    try:
                        job.result = job.work(transaction)
                    except _OUTAGES:
                        raise
                    except Exception as error:
                        job.error = error
                        if isinstance(error, DBAPIError):
                            break  # PostgreSQL takes no more statements in this transaction.

    def _commit_group(self, group: list[_QueuedWork[Any]]) -> None:
        rows = [self._pending_audit_rows.popleft() for _ in range(len(self._pending_audit_rows))]
        try:
            with _translate_outages():
                while not self._try_commit([job for job in group if not job.error], rows):
                    pass
        except StoreUnavailable as error:
            self._pending_audit_rows.extendleft(reversed(rows))
            if not self._failing:
                _logger.error("%s", error)
            self._failing = True
            raise
        self._failing = False

    def _try_commit(self, group: list[_QueuedWork[Any]], rows: list[dict[str, Any]]) -> bool:
        """False if one job failed, which undoes the others. That is rare, and saves savepoints."""
        running = None
        exclusive = any(job.work is not _audit_only for job in group)
        try:
            with self.backend.writing(exclusive=exclusive) as connection:
                transaction = Transaction(self.backend, connection)
                for running in group:
                    running.result = running.work(transaction)
                running = None
                audit.append(transaction, rows + transaction.audit_rows)
                self.backend.announce(connection, transaction.changed_projects)
        except Exception as error:
            if running is None:
                raise
            running.error = StoreUnavailable(error) if isinstance(error, _OUTAGES) else error
            return False
        return True


def _audit_only(transaction: Transaction) -> None:
    """The work of a commit that is only for audit rows."""


class ChangeSignal:
    """Wakes the tasks that wait for one project's next write. It lives while any holds it."""

    def __init__(self) -> None:
        self.changed = trio.Event()
