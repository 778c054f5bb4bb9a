"""The same async code on trio and with no event loop."""

import signal
import socket
import threading
import time
from contextlib import contextmanager, suppress

import pytest
import trio

from reposix import runtime
from reposix.address import origin_of
from reposix.errors import Interrupted, Unreachable
from reposix.trackers import retries
from reposix.trackers.http import open_http


def on_trio(coroutine):
    async def main():
        return await coroutine

    return trio.run(main)


@pytest.fixture(params=[runtime.run_blocking, on_trio])
def run(request):
    return request.param


@contextmanager
def server_that(answer):
    """A loopback server that calls `answer(connection)` after each request. Gives its origin."""
    requests = []

    def serve():
        with suppress(OSError):
            while True:
                with listener.accept()[0] as connection, suppress(OSError):
                    requests.append(connection.recv(65536))
                    answer(connection)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield origin_of(f"http://127.0.0.1:{listener.getsockname()[1]}"), requests
        finally:
            listener.shutdown(socket.SHUT_RDWR)
            thread.join()


async def send(origin, method, **options):
    async with open_http(origin, "test") as http:
        return await http.request(method, "/x", **options)


def test_sleeps_locks_and_slow_calls_work(run):
    async def work():
        began = runtime.current_time()
        async with runtime.new_lock():
            await runtime.sleep(0.02)
        return await runtime.call_slow(lambda: "done"), runtime.current_time() - began

    result, seconds = run(work())
    assert result == "done"
    assert seconds >= 0.02
    assert not runtime.is_blocking()


def test_a_time_limit_ends_a_wait_and_leaves_no_alarm(run):
    async def work(seconds, limit):
        with runtime.fail_after(limit):
            await runtime.sleep(seconds)

    handler = signal.getsignal(signal.SIGALRM)
    with pytest.raises(runtime.TooSlow):
        run(work(600, 0.01))
    run(work(0, 500))
    assert signal.getsignal(signal.SIGALRM) == handler
    assert not 400 < signal.getitimer(signal.ITIMER_REAL)[0] <= 500


def test_waiting_for_an_event_loop_is_an_error_and_still_cleans_up():
    class Suspends:
        def __await__(self):
            yield

    async def work():
        try:
            await Suspends()
        finally:
            cleaned.append(runtime.is_blocking())

    cleaned = []
    with pytest.raises(RuntimeError, match="event loop"):
        runtime.run_blocking(work())
    assert cleaned == [True]


def test_an_answer_is_read_whole(run):
    def answer(connection):
        connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 300000\r\n\r\n" + b"x" * 300_000)

    with server_that(answer) as (origin, _):
        assert run(send(origin, "GET")).content == b"x" * 300_000


@pytest.mark.parametrize("start", [b"X-Slow: ", b"Content-Length: 999999\r\n\r\n"])
def test_a_write_whose_answer_trickles_in_ends_in_doubt_and_is_not_repeated(run, start):
    def answer(connection):
        connection.sendall(b"HTTP/1.1 200 OK\r\n" + start)
        while True:
            connection.sendall(b"x")
            time.sleep(0.005)

    with server_that(answer) as (origin, requests), pytest.raises(Interrupted, match="not answer"):
        run(send(origin, "POST", seconds=0.05))
    assert len(requests) == 1


def test_a_write_that_never_left_is_in_no_doubt(run, monkeypatch):
    monkeypatch.setattr(retries.Backoff, "next_pause", lambda *_: None)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(Unreachable, match="no connection"):
            run(send(origin_of(f"http://127.0.0.1:{unused.getsockname()[1]}"), "POST"))
