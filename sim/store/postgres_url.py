"""Reads a PostgreSQL URL. No message repeats any of one that is malformed: it may be a password."""

import re
from typing import Any
from urllib.parse import quote

import psycopg
from psycopg.conninfo import conninfo_to_dict

from reposix.errors import ReposixError

_SECRETS = ("password", "sslpassword", "oauth_client_secret", "scram_client_key")
_PORTS = re.compile(r"[0-9,]*")


def parse(url: str) -> dict[str, Any]:
    """libpq's parameters."""
    rest = url.partition("://")[2]
    login, _, _ = rest.rpartition("@")
    try:
        # libpq would take the end of such a password for the host, and print that.
        parameters = None if set(login) & set("@/?") else conninfo_to_dict(f"postgresql://{rest}")
    except (psycopg.Error, UnicodeError):
        parameters = None
    if parameters is None or not _PORTS.fullmatch(str(parameters.get("port", ""))):
        raise ReposixError(
            "that is not a URL like postgresql://USER:PASSWORD@HOST:PORT/DATABASE; "
            "in a password, write @ / ? % and space as %40 %2F %3F %25 and %20"
        )
    return parameters


def without_secrets(parameters: dict[str, Any]) -> str:
    """A URL for the same database."""
    rest = {name: str(value) for name, value in parameters.items() if name not in _SECRETS}
    user = f"{quote(rest.pop('user'), safe='')}@" if "user" in rest else ""
    place = ""
    if re.fullmatch(r"[\w.-]+", rest.get("host", "")):
        place = rest.pop("host") + (f":{rest.pop('port')}" if "port" in rest else "")
    database = quote(rest.pop("dbname", ""), safe="")
    query = "&".join(f"{name}={quote(value)}" for name, value in rest.items())
    return f"postgresql://{user}{place}/{database}{query and '?'}{query}"
