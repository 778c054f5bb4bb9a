"""Every environment variable that reposix reads, itself or through a library."""

from typing import NamedTuple


class Variable(NamedTuple):
    """One environment variable, or several that have the same meaning."""

    names: tuple[str, ...]
    meaning: str
    read_through: str | None = None  # The library function that reads it, if reposix does not.


# By the heading that they stand under on the page.
VARIABLES = {
    "Names and tokens": (
        Variable(
            ("REPOSIX_AGENT",),
            "Your name in claims, and in a reposix server's history and audit log. The default is "
            "your login, and in the audit log `PROGRAM-PID`. A mount records saves under the value "
            "that it was started with. For a push, the history shows the commit's author.",
        ),
        Variable(("REPOSIX_TOKEN",), "The [token](tokens.md) for a reposix server."),
        Variable(
            ("REPOSIX_SOURCE_TOKEN",),
            "The token for the reposix server that `reposix import` reads from, unless that is "
            "also the destination's server.",
        ),
        Variable(
            ("GH_TOKEN", "GITHUB_TOKEN"),
            "The token for [github.com](github.md). The first that is set is used.",
        ),
        Variable(
            ("GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN"),
            "The token for any other GitHub host. The first that is set is used.",
        ),
        Variable(
            ("JIRA_API_TOKEN",),
            "An API token for [Jira](jira.md) Cloud, or a personal access token for Data Center.",
        ),
        Variable(("JIRA_EMAIL",), "Your account's email address on Jira Cloud."),
        Variable(("LINEAR_API_KEY",), "An API key or an OAuth token for [Linear](linear.md)."),
    ),
    "Connections": (
        Variable(
            ("REPOSIX_ALLOWED_ORIGINS",),
            "If set, the only origins that reposix may contact, with commas between. The port may "
            "be `*`, as in `http://127.0.0.1:*,https://api.github.com`.",
        ),
        Variable(
            ("REPOSIX_RELIST_SECONDS",),
            "The seconds between two [full listings](connectors.md) of a project on GitHub, Jira "
            "or Linear. `0` lists it at once. The default is an hour, or more in a large project.",
        ),
        Variable(
            ("HTTPS_PROXY", "HTTP_PROXY", "ALL_PROXY", "NO_PROXY"),
            "The proxy to use, and the hosts that need none. Loopback never goes through a proxy.",
            read_through="getproxies",
        ),
        Variable(
            ("SSL_CERT_FILE", "SSL_CERT_DIR"),
            "A file or a folder with the certificate authorities to trust, in place of the usual "
            "ones.",
            read_through="AsyncHTTPTransport",
        ),
        Variable(
            ("PGCONNECT_TIMEOUT",),
            "The seconds that a server waits to connect to PostgreSQL. The default is 4. "
            "PostgreSQL's other variables, such as `PGPASSWORD`, work as usual.",
        ),
    ),
    "Files and folders": (
        Variable(
            ("XDG_DATA_HOME",),
            "Your data folder, which holds a server's default store. The default on Linux is "
            "`~/.local/share`.",
            read_through="user_data_path",
        ),
        Variable(
            ("XDG_STATE_HOME",),
            "Holds a mount's drafts and refused saves, and unfinished claims. The default on "
            "Linux is `~/.local/state`.",
            read_through="user_state_path",
        ),
        Variable(
            ("XDG_CACHE_HOME",),
            "Holds local copies of projects. The default on Linux is `~/.cache`.",
            read_through="user_cache_path",
        ),
        Variable(
            ("TMPDIR",),
            "Holds temporary files, such as the store of `reposix sim --ephemeral`.",
            read_through="TemporaryDirectory",
        ),
        Variable(
            ("WATCHFILES_FORCE_POLLING",),
            "Set it to `1` if `reposix sync --watch` misses changes, as in a shared folder that "
            "sends no file events.",
            read_through="awatch",
        ),
        Variable(("HOME",), "The `~` in the defaults above."),
        Variable(("PATH",), "Where reposix finds `git`, and where git finds `git-remote-reposix`."),
    ),
    "Set by other programs": (
        Variable(("GIT_DIR", "GIT_REFLOG_ACTION"), "Set by git when it runs the helper."),
        Variable(("REPOSIX_BIN",), "Set by `bin/reposix` to the folder that holds the launchers."),
        Variable(
            ("_REPOSIX_COMPLETE", "COMP_LINE"), "Set for [shell completion](#shell-completion)."
        ),
    ),
}
