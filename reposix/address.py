"""The URL of a project on a tracker, and the rule on which origins may be reached."""

import os
import re
from urllib.parse import urlsplit

from msgspec import Struct

from reposix.errors import BadAddress
from reposix.terminal import printable

_EXAMPLE = "http://127.0.0.1:7878/projects/demo"
_SLUG = re.compile(r"(?!\.\.?\Z)[A-Za-z0-9._-]{1,64}")
_HOST = re.compile(r"[\w.:-]+")
_PROJECT_PATH = re.compile(r"((?:/[\w.~%-]+)*)/projects/([^/]+)(?:/issues)?", re.ASCII)
_DEFAULT_PORTS = {"http": 80, "https": 443}


class Origin(Struct, frozen=True):
    scheme: str
    host: str
    port: int

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        port = "" if self.port == _DEFAULT_PORTS[self.scheme] else f":{self.port}"
        return f"{self.scheme}://{host}{port}"


class Address(Struct, frozen=True):
    kind: str  # Which `Tracker` serves it.
    url: str  # The same for every spelling of one address, and free of credentials.
    origin: Origin  # The only one that is ever contacted.
    root: str  # The path under which the API lives: empty, or with a leading slash.
    project: str


def is_slug(text: str) -> bool:
    return _SLUG.fullmatch(text) is not None


def origin_of(url: str) -> Origin | None:
    try:
        parts = urlsplit(url)
        if parts.scheme in _DEFAULT_PORTS and parts.hostname and _HOST.fullmatch(parts.hostname):
            port = _DEFAULT_PORTS[parts.scheme] if parts.port is None else parts.port
            return Origin(parts.scheme, parts.hostname.encode("idna").decode(), port)
    except ValueError:
        pass
    return None


def parse_address(text: str) -> Address:
    """Read a URL as the user gave it, with or without `reposix::`."""
    url = text.strip().removeprefix("reposix::")
    if "@" in url:
        # The URL is not repeated, since that would print the credential.
        raise BadAddress("a URL must not hold credentials; remove them and set REPOSIX_TOKEN")
    origin = origin_of(url)
    path = origin and not re.search("[?#]", url) and urlsplit(url).path.rstrip("/")
    found = _PROJECT_PATH.fullmatch(path or "")
    if origin is None or found is None:
        shown = printable(re.sub("[?#].*", "?...", url), 200)
        raise BadAddress(f'"{shown}" is not the URL of a project; use one like {_EXAMPLE}')
    root, slug = found.groups()
    if not is_slug(slug):
        raise BadAddress(
            f'"{printable(slug, 80)}" is not a project name; use 1 to 64 of A-Z a-z 0-9 . _ -'
        )
    address = Address("simulator", f"{origin}{root}/projects/{slug}", origin, root, slug)
    _check_allowed(address.origin)
    return address


def _check_allowed(origin: Origin) -> None:
    setting = os.environ.get("REPOSIX_ALLOWED_ORIGINS", "").strip()
    if not setting:
        return
    for entry in filter(None, (entry.strip().rstrip("/") for entry in setting.split(","))):
        allowed = origin_of(re.sub(r":\*\Z", f":{origin.port}", entry))
        if allowed is None:
            raise BadAddress(
                f'REPOSIX_ALLOWED_ORIGINS holds "{printable(entry, 80)}", which is no origin; '
                "write each like http://127.0.0.1:7878 or http://127.0.0.1:*"
            )
        if allowed == origin:
            return
    raise BadAddress(
        f"{origin} is not in REPOSIX_ALLOWED_ORIGINS; add it there to use this tracker"
    )
