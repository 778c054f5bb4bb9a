"""The URL of a project on a tracker, and the rule on which origins may be reached."""

import os
import re
from urllib.parse import parse_qs, quote, urlsplit

from msgspec import Struct
from msgspec.structs import replace

from reposix.errors import BadAddress
from reposix.filters import Filter, parse_filter
from reposix.terminal import printable

_SLUG = re.compile(r"(?!\.\.?\Z)[A-Za-z0-9._-]{1,64}")
_HOST = re.compile(r"[\w.:-]+")
_ROOT = r"((?:/[\w.~%-]+)*)"
_NAME = r"(?!\.\.?(?:/|\.git|\Z))[\w.-]+?"
_PROJECT_PATH = re.compile(rf"{_ROOT}/projects/([^/]+)(?:/issues)?", re.ASCII)
# The other trackers' patterns are compiled on first use, so that they delay no other command.
_REPOSITORY_PATH = r"(?a)((?:/[\w.~%-]+)*?)" rf"/repos/({_NAME}/{_NAME})(?:\.git|/issues)?"
_JIRA_PATH = rf"(?a){_ROOT}/(?:projects|browse)/([A-Za-z]\w*)(?:/issues)?"
# Under this path, api.atlassian.com serves one Cloud site to tokens that have scopes.
_JIRA_GATEWAY_ROOT = r"(?a)/ex/jira/[\w-]+"
_JIRA_GATEWAY_HOST = "api.atlassian.com"
# The pages of a project whose URLs people copy: boards, backlogs, lists and queues.
_JIRA_PAGE = (
    r"(?a)(?P<site>.*?)(?:/jira/(?:software(?:/c)?|core|servicedesk|polaris))?"
    r"/projects/(?P<key>[A-Za-z]\w*)"
    r"/(?:boards?|backlog|issues|list|summary|timeline|calendar|queues|ideas)(?:/[\w/-]*)?"
)
_JIRA_OLD_BOARD = "/secure/RapidBoard.jspa"
# In a page's query, these are ours. A board's own `assignee` is an account id, or `unassigned`.
_FILTER_PARAMETER = (
    r"(?:status|label|jql|comments)=.|assignee=(?!unassigned|[0-9a-f]{24}|\w+(?::|%3A)[0-9a-f]{8}-)"
)
_LINEAR_SITE = "linear.app"
# A team's page, which may go on with a view such as `/active` or `/cycle/3`.
_LINEAR_PAGE = r"(?a)/([\w%-]+)/team/(\w+)(?:/[\w/%-]*)?"
_LINEAR_VIEW = r"/team/\w+/\w"  # Its query may hold the view's own settings.
_LINEAR_PATH = rf"(?a){_ROOT}/teams/(\w+)(?:/issues)?"
_GITHUB_SITES = ("github.com", "www.github.com")
_DEFAULT_PORTS = {"http": 80, "https": 443}
# This does not repeat the URL, since that would print the credential.
_NO_CREDENTIALS = (
    "a URL must not hold credentials; remove them and set REPOSIX_TOKEN, GH_TOKEN, JIRA_API_TOKEN "
    "or LINEAR_API_KEY"
)


class Origin(Struct, frozen=True):
    """The scheme, host and port of a URL."""

    scheme: str
    host: str
    port: int

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        port = "" if self.port == _DEFAULT_PORTS[self.scheme] else f":{self.port}"
        return f"{self.scheme}://{host}{port}"


GITHUB_API = Origin("https", "api.github.com", 443)
LINEAR_API = Origin("https", "api.linear.app", 443)


class Address(Struct, frozen=True):
    """A parsed project URL: which kind of tracker it names, and where that tracker's API is."""

    kind: str  # "simulator", "github", "jira" or "linear".
    url: str  # The same for every spelling of one address, with no credentials and no filter.
    origin: Origin  # The only origin that is ever contacted.
    root: str  # The path under which the API lives: empty, or with a leading slash.
    # The simulator's slug, GitHub's OWNER/REPO, Jira's project key, or Linear's [WORKSPACE/]KEY.
    project: str
    filter: Filter = Filter()  # From the URL's query.
    token_variable: str = "REPOSIX_TOKEN"  # Where the token for a reposix server is looked for.

    @property
    def filtered_url(self) -> str:
        """`url` with the filter, as `parse_address` reads it."""
        return f"{self.url}?{self.filter.query}" if self.filter.query else self.url


def without_filter(filtered_url: str) -> str:
    """The `Address.url` that belongs to an `Address.filtered_url`."""
    return filtered_url.partition("?")[0]


def is_slug(text: str) -> bool:
    return _SLUG.fullmatch(text) is not None


def origin_of(url: str) -> Origin | None:
    """The origin of an http or https URL; None for any other text."""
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
    url, mark, query = text.strip().removeprefix("reposix::").partition("?")
    if "@" in url:
        raise BadAddress(_NO_CREDENTIALS)
    prefix = re.match(r"(github|jira|linear)\+", url, re.IGNORECASE)
    plain = url[prefix.end() :] if prefix else url
    origin = origin_of(plain)
    kind = prefix[1].lower() if prefix else _kind_at(origin)
    if kind == "jira":
        plain, query = _project_of_jira_page(plain, query)
    elif kind == "linear" and re.search(_LINEAR_VIEW, plain):
        query = _filter_in_page_query(query)
    read, example = _KINDS[kind]
    address = None
    if origin is not None and "#" not in plain:
        address = read(origin, urlsplit(plain).path.rstrip("/"))
    if address is None:
        if "@" in query:  # The `?` may be part of a password.
            raise BadAddress(f"this is not the URL of a project like {example}; {_NO_CREDENTIALS}")
        shown = printable(re.sub("[?#].*", "?...", url + mark), 200)
        raise BadAddress(f'"{shown}" is not the URL of a project; use one like {example}')
    if "#" in query:
        raise BadAddress("the URL's query holds a #; write it as %23")
    _check_allowed(address.origin)
    return replace(address, filter=parse_filter(query, address.kind))


def is_jira_cloud(origin: Origin) -> bool:
    return origin.host.endswith(".atlassian.net") or origin.host == _JIRA_GATEWAY_HOST


def is_jira_gateway(root: str) -> bool:
    """Whether an address with this root reaches Jira Cloud as scoped tokens must."""
    return re.fullmatch(_JIRA_GATEWAY_ROOT, root) is not None


def _project_of_jira_page(url: str, query: str) -> tuple[str, str]:
    """For a board or another page of a project: the project's URL, and the filter in the query."""
    if page := re.fullmatch(_JIRA_PAGE, url):
        site, key = page["site"], page["key"]
    elif url.endswith(_JIRA_OLD_BOARD) and (keys := parse_qs(query).get("projectKey")):
        site, key = url.removesuffix(_JIRA_OLD_BOARD), quote(keys[0], "")
    else:
        return url, query
    return f"{site}/projects/{key}", _filter_in_page_query(query)


def _filter_in_page_query(query: str) -> str:
    return "&".join(
        part for part in query.partition("#")[0].split("&") if re.match(_FILTER_PARAMETER, part)
    )


def _kind_at(origin: Origin | None) -> str:
    if origin is not None and origin.host in _GITHUB_SITES:
        return "github"
    if origin is not None and origin.host == _LINEAR_SITE:
        return "linear"
    return "jira" if origin is not None and is_jira_cloud(origin) else "simulator"


def _simulator_address(origin: Origin, path: str) -> Address | None:
    if (found := _PROJECT_PATH.fullmatch(path)) is None:
        return None
    root, slug = found.groups()
    if not is_slug(slug):
        raise BadAddress(
            f'"{printable(slug, 80)}" is not a project name; use 1 to 64 of A-Z a-z 0-9 . _ -'
        )
    return Address("simulator", f"{origin}{root}/projects/{slug}", origin, root, slug)


def _github_address(origin: Origin, path: str) -> Address | None:
    if origin.host in _GITHUB_SITES:
        if origin != Origin("https", origin.host, 443):
            return None
        origin, path = GITHUB_API, f"/repos{path}"
    if (found := re.fullmatch(_REPOSITORY_PATH, path)) is None:
        return None
    root, project = found.groups()
    if origin != GITHUB_API:
        return Address("github", f"github+{origin}{root}/repos/{project}", origin, root, project)
    return None if root else Address("github", f"https://github.com/{project}", origin, "", project)


def _jira_address(origin: Origin, path: str) -> Address | None:
    if (found := re.fullmatch(_JIRA_PATH, path)) is None:
        return None
    root, key = found[1], found[2].upper()
    if not is_jira_cloud(origin):
        return Address("jira", f"jira+{origin}{root}/projects/{key}", origin, root, key)
    if origin.host != _JIRA_GATEWAY_HOST:
        root = (
            ""  # Cloud has no context path: what stands before `/projects` is a page of the site.
        )
    elif not is_jira_gateway(root):
        return None
    address = Address("jira", f"{origin}{root}/browse/{key}", origin, root, key)
    return address if origin.scheme == "https" else None


def _linear_address(origin: Origin, path: str) -> Address | None:
    if origin.host != _LINEAR_SITE:
        if (found := re.fullmatch(_LINEAR_PATH, path)) is None:
            return None
        root, key = found[1], found[2].upper()
        return Address("linear", f"linear+{origin}{root}/teams/{key}", origin, root, key)
    page = re.fullmatch(_LINEAR_PAGE, path)
    if page is None or origin != Origin("https", _LINEAR_SITE, 443):
        return None
    workspace, key = page[1].lower(), page[2].upper()
    return Address(
        "linear", f"{origin}/{workspace}/team/{key}", LINEAR_API, "", f"{workspace}/{key}"
    )


# For each kind of tracker: the function that parses its URLs, and an example for error messages.
_KINDS = {
    "simulator": (_simulator_address, "http://127.0.0.1:7878/projects/demo"),
    "github": (
        _github_address,
        "https://github.com/OWNER/REPO or github+https://HOST/api/v3/repos/OWNER/REPO",
    ),
    "jira": (
        _jira_address,
        "https://SITE.atlassian.net/browse/KEY, https://api.atlassian.com/ex/jira/CLOUD-ID/browse/KEY"
        " or jira+https://HOST/projects/KEY",
    ),
    "linear": (
        _linear_address,
        "https://linear.app/WORKSPACE/team/KEY or linear+http://HOST/teams/KEY",
    ),
}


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
