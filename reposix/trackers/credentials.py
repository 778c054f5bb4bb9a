"""Finding the token for one host, without ever asking a person."""

import os
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from reposix import runtime
from reposix.address import Origin
from reposix.errors import Denied
from reposix.trackers.transport import is_loopback

TIMEOUT_SECONDS = 10.0
_NO_PROMPTS = {
    "GIT_TERMINAL_PROMPT": "0",
    "GIT_ASKPASS": "",  # Empty also turns off core.askPass and SSH_ASKPASS.
    "GCM_INTERACTIVE": "never",
    "GH_PROMPT_DISABLED": "1",
}
# These are hidden from gh and git. gh would give their tokens to hosts that they are not meant
# for, also when it acts as git's credential helper.
_GITHUB_TOKEN_VARIABLES = (
    "GH_TOKEN",
    "GITHUB_TOKEN",
    "GH_ENTERPRISE_TOKEN",
    "GITHUB_ENTERPRISE_TOKEN",
)


@dataclass(frozen=True)
class Credential:
    """A token, and the user name that goes with it if the service needs one."""

    source: str  # Where it came from, for messages.
    secret: str = field(repr=False)
    user: str | None = None


def can_carry_secrets(origin: Origin) -> bool:
    """Whether a token may be sent to `origin`: only over TLS, or to this machine."""
    return origin.scheme == "https" or is_loopback(origin)


def missing_token_message(origin: Origin, advice: str) -> str:
    """Why no credential is sent to `origin`, and what to do."""
    if can_carry_secrets(origin):
        return f"no token was found; {advice}"
    return "no token is ever sent over plain http; use the https URL"


def from_environment(names: Sequence[str]) -> Credential | None:
    """The token in the first of these variables that is set."""
    return next(filter(None, (_checked(name, os.environ.get(name, "")) for name in names)), None)


async def from_gh(site: Origin) -> Credential | None:
    return _checked(
        "`gh auth token`", await _output_of("gh", "auth", "token", "--hostname", _host(site))
    )


async def from_git(site: Origin) -> Credential | None:
    question = f"protocol={site.scheme}\nhost={_host(site)}\n\n"
    command = ("git", "-c", "credential.interactive=false", "credential", "fill")
    lines = (await _output_of(*command, question=question)).splitlines()
    answer = {name: value for name, _, value in (line.partition("=") for line in lines)}
    return _checked("`git credential`", answer.get("password", ""), answer.get("username"))


def _host(site: Origin) -> str:
    return str(site).partition("://")[2]


def _checked(source: str, secret: str, user: str | None = None) -> Credential | None:
    secret = secret.strip()
    if not (secret.isascii() and secret.isprintable()):
        raise Denied(f"{source} holds characters that no token has; set it again")
    return Credential(source, secret, user) if secret else None


async def _output_of(*command: str, question: str = "") -> str:
    """What a program prints, or an empty text if it is missing, fails or hangs.

    The program gets its own stdin, because ours may carry git's protocol. It also gets its own
    session, so that it has no terminal to prompt on.
    """
    env = {name: value for name, value in os.environ.items() if name not in _GITHUB_TOKEN_VARIABLES}
    try:
        process = subprocess.Popen(  # noqa: ASYNC220 (starting it does not wait)
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=env | _NO_PROMPTS,
            start_new_session=True,
        )
    except OSError:
        return ""
    try:
        return await runtime.call_slow(partial(_answer_of, process, question))
    finally:
        _kill_unless_ended(process)


def _answer_of(process: subprocess.Popen[bytes], question: str) -> str:
    with process:
        try:
            output, _ = process.communicate(question.encode(), TIMEOUT_SECONDS)
        except subprocess.TimeoutExpired:
            _kill_unless_ended(process)
            return ""
    return "" if process.returncode else output.decode(errors="replace")


def _kill_unless_ended(process: subprocess.Popen[bytes]) -> None:
    """Kill a program with all that it has started."""
    if process.returncode is None:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
