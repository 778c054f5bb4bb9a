"""Registering the merge driver in a repository, once, before its first merge."""

from git_remote_reposix.console import warn
from git_remote_reposix.git.repository import Repository

# Some editors run git without the helper on PATH. The driver then falls back to git's own merge,
# so that a conflict still gets its markers.
_DRIVER = (
    "if command -v git-remote-reposix >/dev/null; "
    "then git-remote-reposix --merge %O %A %B %P; "
    "else git merge-file -L HEAD -L base -L incoming %A %O %B; fi"
)
# Each pattern for the driver, with a path that it matches.
_PATTERNS = {"/*.md": "0001.md", "/comments/*/*.md": "comments/0001/0001.md"}
# This empty file says that the driver was registered. If it is gone later, the user removed it.
_MARKER = "reposix/merge-driver.installed"


def install_merge_driver(repository: Repository) -> None:
    """Name the driver in the repository's own `config` and `info/attributes`, on the first call.

    A command that the user has given for the driver stays, and so does another way of merging that
    the repository has chosen for these files. Our command stays in that config for good, so
    `git-remote-reposix --merge` must keep working.
    """
    marker = repository.folder / _MARKER
    if marker.exists():
        return
    if repository.try_run("config", "--get", "merge.reposix.driver") is None:
        config = ("config", "--file", str(repository.folder / "config"))
        repository.run(*config, "merge.reposix.driver", _DRIVER)
    lines = []
    for pattern, path in _PATTERNS.items():
        chosen = _merge_attribute(repository, path)
        if chosen == "unspecified":
            lines.append(f"{pattern} merge=reposix\n")
        elif chosen != "reposix":
            warn(
                f"this repository has its own `merge` attribute for {pattern}, so an edit can be "
                f"merged into the wrong issue; to merge by field, add `{pattern} merge=reposix` to "
                f"{repository.folder / 'info/attributes'}"
            )
    if lines:
        _prepend_attributes(repository, "".join(lines))
    marker.parent.mkdir(exist_ok=True)
    marker.touch()


def _merge_attribute(repository: Repository, path: str) -> str:
    """How this repository merges a file. A default for all the user's repositories is left out."""
    command = ("-c", "core.attributesFile=/dev/null", "check-attr", "merge", "--", path)
    return (repository.try_run(*command) or "unspecified").rpartition(": ")[2]


def _prepend_attributes(repository: Repository, text: str) -> None:
    """The last line that matches a file wins, so the user's lines for single files still do."""
    from reposix.disk import write_atomically  # Most runs of the helper write nothing.

    path = (repository.folder / "info" / "attributes").resolve()
    path.parent.mkdir(exist_ok=True)
    data = text.encode() + (path.read_bytes() if path.exists() else b"")
    write_atomically(path, data, partial=path.with_suffix(".new"), mode=0o666, durable=True)
