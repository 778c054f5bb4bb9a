"""Runs the simulator: opens the store, serves it, and stops cleanly."""

import gc
import logging
import shlex
import signal
import socket
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path

import trio
from hypercorn.config import Config
from hypercorn.trio import serve

from reposix.errors import ReposixError
from sim import demo, listening
from sim.api.access import is_loopback
from sim.api.app import App
from sim.api.call import Service
from sim.api.rate_limit import RateLimiter
from sim.api.routes import ROUTES
from sim.store import projects, tokens
from sim.store.backend import Backend
from sim.store.database import Database
from sim.store.opening import explained, open_store
from sim.store.transaction import Transaction

_GRACE = 2  # Seconds for requests to finish, once the server is told to stop.


@dataclass(frozen=True)
class Settings:
    bind: str
    db: str | None
    rate_limit: int
    ephemeral: bool = False
    seed: bool = True


@dataclass(frozen=True)
class Running:
    url: str
    store: str
    slugs: list[str]
    stop_requested: trio.Event


def run(settings: Settings, meanwhile: Callable[[Running], Awaitable[None]]) -> None:
    """Serve until `meanwhile` returns, which it should do soon after `stop_requested`."""
    logging.basicConfig(format="reposix: %(message)s", level=logging.WARNING)
    host, _ = listening.address_of(settings.bind)
    with _store(settings) as backend:
        if not is_loopback(host):
            _check_guarded(settings, backend, host)
        # What is loaded by now stays for good, and a bulk write need not search it for garbage.
        gc.freeze()
        gc.set_threshold(20_000)
        with listening.listen(settings.bind) as listener:
            trio.run(_main, settings, listener, backend, meanwhile)


def _check_guarded(settings: Settings, backend: Backend, host: str) -> None:
    with explained(backend), backend.reading() as connection:
        if tokens.revision(Transaction(backend, connection)):
            return
    store = "PATH" if settings.ephemeral else shlex.quote(backend.name)
    raise ReposixError(
        f"anyone who can reach {host} could change every issue, so a store with no token is served "
        f"only on loopback; make one with `reposix token create NAME --db {store} --can admin`"
        + (" and use that --db in place of --ephemeral" if settings.ephemeral else "")
    )


@contextmanager
def _store(settings: Settings) -> Iterator[Backend]:
    with ExitStack() as stack:
        location = settings.db
        if settings.ephemeral:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="reposix-"))
            location = str(Path(folder, "sim.db"))
        seed = demo.seed if settings.seed else lambda transaction: None
        yield stack.enter_context(open_store(location, seed))


async def _main(
    settings: Settings,
    listener: socket.socket,
    backend: Backend,
    meanwhile: Callable[[Running], Awaitable[None]],
) -> None:
    url, stop_requested = listening.url_of(listener), trio.Event()
    service = Service(Database(backend), RateLimiter(settings.rate_limit), ROUTES)
    async with _signals(stop_requested), service.database.running():
        await service.keyring.refresh()
        slugs = [project.slug for project in await service.database.read(projects.every)]
        async with _serving(service, listener):
            await meanwhile(Running(url, backend.name, slugs, stop_requested))


@asynccontextmanager
async def _signals(stop_requested: trio.Event) -> AsyncIterator[None]:
    async def watch(received: AsyncIterator[int]) -> None:
        async for _ in received:
            stop_requested.set()

    stops = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # As it is under nohup.
        stops.append(signal.SIGHUP)
    with trio.open_signal_receiver(*stops) as received:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(watch, received)
            yield
            nursery.cancel_scope.cancel()


@asynccontextmanager
async def _serving(service: Service, listener: socket.socket) -> AsyncIterator[None]:
    port = listener.getsockname()[1]
    config = Config()
    config.bind = [f"fd://{listener.detach()}"]
    config.backlog = listening.BACKLOG
    config.errorlog = logging.getLogger("hypercorn")
    config.include_server_header = False
    config.graceful_timeout = _GRACE
    # Clients must be the first to drop an idle connection, or a request can meet a closed one.
    config.keep_alive_timeout = 120
    config.keep_alive_max_requests = 2**62
    stopping, stopped = trio.Event(), trio.Event()

    async def serve_until_stopped(task_status: trio.TaskStatus[list[str]]) -> None:
        await serve(App(service), config, shutdown_trigger=stopping.wait, task_status=task_status)
        stopped.set()

    async with trio.open_nursery() as nursery:
        await nursery.start(serve_until_stopped)
        yield
        service.stop()
        stopping.set()
        with trio.move_on_after(_GRACE):
            await stopped.wait()
        listening.hang_up(port)
