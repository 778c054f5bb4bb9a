"""Registering the merge driver in a new clone."""

from git_remote_reposix.git.repository import Repository

# Some editors run git without the helper on PATH. The driver then falls back to git's own merge,
# so that a conflict still gets its markers.
_DRIVER = (
    "if command -v git-remote-reposix >/dev/null; "
    "then git-remote-reposix --merge %O %A %B %P; "
    "else git merge-file -L HEAD -L base -L incoming %A %O %B; fi"
)
_ATTRIBUTES = "\n/*.md merge=reposix\n/comments/*/*.md merge=reposix\n"


def install_merge_driver(repository: Repository) -> None:
    """Name the driver in the clone's own `config` and `info/attributes`.

    The command stays in that config for good, so `git-remote-reposix --merge` must keep working.
    """
    config = ("config", "--file", str(repository.folder / "config"))
    repository.run(*config, "merge.reposix.driver", _DRIVER)
    attributes = repository.folder / "info" / "attributes"
    attributes.parent.mkdir(exist_ok=True)
    with attributes.open("a") as file:
        file.write(_ATTRIBUTES if file.tell() else _ATTRIBUTES.lstrip())
