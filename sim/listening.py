"""The server's sockets."""

import errno
import os
import re
import socket
import stat
from contextlib import suppress

from reposix.errors import ReposixError
from reposix.terminal import printable

BACKLOG = 1024

_BIND = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]*)):([0-9]{1,5})", re.ASCII)


def address_of(bind: str) -> tuple[str, int]:
    match = _BIND.fullmatch(bind)
    if not match or int(match[3]) > 65535:
        raise ReposixError(f'--bind is "{printable(bind)}"; give HOST:PORT, such as 127.0.0.1:7878')
    return match[1] or match[2] or "127.0.0.1", int(match[3])


def listen(bind: str) -> socket.socket:
    host, port = address_of(bind)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=BACKLOG)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
        step = "stop the program that has it, or " if error.errno == errno.EADDRINUSE else ""
        raise ReposixError(
            f"cannot listen on {bind}: {cause.lower()}; {step}choose another port with --bind"
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def hang_up(port: int) -> None:
    """Cut this process's connections on `port`.

    Hypercorn lets nothing cancel a send, and gives no access to its connections, so a client that
    has stopped reading would otherwise keep the server from ever stopping.
    """
    for descriptor in map(int, os.listdir("/dev/fd")):
        with suppress(OSError):
            if not stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                continue
            connection = socket.socket(fileno=descriptor)
            try:
                if connection.family != socket.AF_UNIX and connection.getsockname()[1] == port:
                    connection.shutdown(socket.SHUT_RDWR)
            finally:
                connection.detach()
