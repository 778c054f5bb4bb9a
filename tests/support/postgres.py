"""A throw-away PostgreSQL cluster on loopback."""

import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.quick import about_to_start_a_process
from tests.support.programs import eventually, run, unavailable


def program(name):
    """Debian keeps the server's programs off PATH."""
    found = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}")) or [shutil.which(name)]
    return found[-1] or unavailable("PostgreSQL is not installed")


class Cluster:
    """Keeps its port and its data across `stop` and `start`."""

    def __init__(self):
        about_to_start_a_process()
        initdb = program("initdb")
        self.password = secrets.token_hex(8)
        self.process = None
        # Not under pytest's folder, which only its owner may enter.
        self.folder = Path(tempfile.mkdtemp(prefix="reposix-postgres-"))
        self._options = {"cwd": self.folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            user = pwd.getpwnam("nobody")
            os.chown(self.folder, user.pw_uid, user.pw_gid)
            self._options |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        (self.folder / "password").write_text(self.password)
        (self.folder / "password").chmod(0o644)
        run(
            *(initdb, "-D", "data", "-U", "admin", "--pwfile", "password", "--auth", "password"),
            *("--encoding", "UTF8", "--locale", "C", "--no-sync"),
            **self._options,
        )
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def url(self, database, user="reposix"):
        return f"postgresql://{user}:{self.password}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement):
        with psycopg.connect(self.url("postgres", "admin"), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self, options=""):
        """The URL of an empty database, for an owner who is no superuser."""
        name = f"d{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name} OWNER reposix {options}")
        return self.url(name)

    def start(self):
        settings = {
            "listen_addresses": "127.0.0.1",
            "port": self.port,
            "unix_socket_directories": "",
            # The tests end processes, never the machine, so what was written is enough.
            "fsync": "off",
            # The server must turn this on for itself, or it loses writes that it acknowledged.
            "synchronous_commit": "off",
        }
        command = [program("postgres"), "-D", "data", *(f"--{k}={v}" for k, v in settings.items())]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, **self._options)
        eventually(self._answers)

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        try:
            self.execute("SELECT 1")
        except psycopg.OperationalError:
            return False
        return True

    def stop(self, how=signal.SIGINT):
        """SIGINT is a fast shutdown. SIGQUIT is as a crash: the next start must recover."""
        self.process.send_signal(how)
        self.process.wait(60)

    def __enter__(self):
        try:
            self.start()
            self.execute(f"CREATE ROLE reposix LOGIN PASSWORD '{self.password}'")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.process:
            self.stop(signal.SIGQUIT)
        shutil.rmtree(self.folder)
