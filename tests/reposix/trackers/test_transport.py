"""How connections are made."""

import socket

import httpx
import pytest
import trio

from reposix.address import origin_of
from reposix.errors import Unreachable
from reposix.trackers import retries
from reposix.trackers.http import open_http
from reposix.trackers.transport import transport_to


async def test_the_system_gives_up_on_a_dead_peer_long_before_a_long_poll_ends(project):
    client = httpx.AsyncClient(transport=transport_to(origin_of(project.url)))
    async with client, client.stream("GET", project.url) as response:
        option = response.extensions["network_stream"].get_extra_info("socket").getsockopt
        names = socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT
        idle, interval, probes = (option(socket.IPPROTO_TCP, name) for name in names)
        assert option(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
    assert idle + interval * probes <= 60


@pytest.fixture
def failure_of(monkeypatch):
    """Gives the message with which a request to a URL fails."""
    monkeypatch.setattr(retries.Backoff, "next_pause", lambda *_: None)

    async def failure_of(url):
        with pytest.raises(Unreachable) as caught:
            async with open_http(origin_of(url), "test") as http:
                await http.request("GET", "/")
        return str(caught.value)

    return failure_of


async def answering(nursery, answer):
    """Start a loopback server that sends `answer` and hangs up, and return its host and port."""

    async def serve(stream):
        await stream.receive_some()
        await stream.send_all(answer)

    [listener] = await trio.open_tcp_listeners(0, host="127.0.0.1")
    await nursery.start(trio.serve_listeners, serve, [listener])
    return f"127.0.0.1:{listener.socket.getsockname()[1]}"


async def test_plain_http_that_is_hung_up_on_suggests_https(nursery, failure_of):
    assert "use https" in await failure_of(f"http://{await answering(nursery, b'')}")


async def test_a_proxy_at_fault_is_named_without_its_password(nursery, failure_of, monkeypatch):
    refusing = await answering(nursery, b"HTTP/1.1 407 Sign In\r\nContent-Length: 0\r\n\r\n")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        absent = f"127.0.0.1:{unused.getsockname()[1]}"
        for proxy, cause in {
            f"http://kim:secret@{refusing}": "the proxy answered 407 Sign In",
            f"http://kim:secret@{absent}": "no connection",
            f"ftp://kim:secret@{absent}": "cannot use the proxy",
        }.items():
            monkeypatch.setenv("HTTPS_PROXY", proxy)
            said = await failure_of("https://tracker.invalid")
            assert (cause in said, "HTTPS_PROXY" in said, "secret" in said) == (True, True, False)
        assert "proxy" not in await failure_of(f"https://{absent}")


@pytest.mark.parametrize(("name", "cause"), [("absent", "No such file"), ("text", "no PEM")])
async def test_an_unusable_certificate_file_is_named(
    failure_of, tmp_path, monkeypatch, name, cause
):
    (tmp_path / "text").write_text("not a certificate")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / name))
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        said = await failure_of(f"https://127.0.0.1:{unused.getsockname()[1]}")
    assert "SSL_CERT_FILE" in said
    assert cause in said
