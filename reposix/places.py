"""Finding the tracker that a command means: the mount around a folder, or what `init` recorded.

The commands that agents run all day load this module, so it imports little and seldom runs git.
"""

import errno
import os
from pathlib import Path
from typing import NamedTuple

from reposix.errors import ReposixError

_URL_SETTING = "reposix.url"
_FOLDER_SETTING = "reposix.folder"
_DEAD_MOUNT = (errno.ENOTCONN, errno.ECONNABORTED)
# A git hook has these set for its own repository, wherever it goes on to run a command.
GIT_LOCATIONS = ("GIT_DIR", "GIT_COMMON_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_PREFIX")


class CodeRepository(NamedTuple):
    """The git repository that a folder is in, which `reposix init` connects to a tracker."""

    top: Path  # The top of the current worktree.
    git_folder: Path  # The `.git` that all of its worktrees share.


class Recorded(NamedTuple):
    """What `reposix init` has written into a repository's local git config."""

    url: str
    folder: Path


def mount_holding(path: Path) -> Path | None:
    """The top of the running mount that holds `path`, if one does."""
    for folder in (path, *path.parents):
        try:
            (folder / ".reposix/status.json").stat()
        except OSError as error:
            if error.errno in _DEAD_MOUNT and not is_dead_mount(folder.parent):
                raise ReposixError(
                    f"the mount on {folder} has ended; run `reposix init` or `reposix mount` again"
                ) from error
        else:
            return folder
    return None


def is_dead_mount(folder: Path | str) -> bool:
    """Whether the folder is in a mount whose process has ended."""
    try:
        os.statvfs(folder)  # Unlike `stat`, this is never answered from a cache.
    except OSError as error:
        return error.errno in _DEAD_MOUNT
    return False


def git_output(*arguments: str | Path) -> str | None:
    """What git prints in the current folder, less the last line end. None if it fails.

    To import `subprocess` would take longer than git does.
    """
    env = {name: value for name, value in os.environ.items() if name not in GIT_LOCATIONS}
    reading, writing = os.pipe()
    streams = [
        (os.POSIX_SPAWN_DUP2, writing, 1),
        (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0),
        (os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0),
    ]
    with open(reading, "rb") as pipe:
        try:
            pid = os.posix_spawnp("git", ("git", *arguments), env, file_actions=streams)
        except FileNotFoundError:
            return None
        finally:
            os.close(writing)
        output = os.fsdecode(pipe.read())
    try:
        _, status = os.waitpid(pid, 0)
    except ChildProcessError:  # SIGCHLD is ignored, so the status is lost.
        status = 0
    return None if status else output.removesuffix("\n")


def code_repository() -> CodeRepository | None:
    """The repository that the current folder is in."""
    found = git_output("rev-parse", "--show-toplevel", "--git-common-dir")
    if not found:
        return None
    top, _, git_folder = found.rpartition("\n")
    return CodeRepository(Path(top).resolve(), Path(git_folder).resolve())


def recorded_in(repository: CodeRepository) -> Recorded | None:
    """Only the local config is read. A committed file must never choose where a token goes."""
    listed = git_output("config", "--local", "--no-includes", "-z", "--get-regexp", r"^reposix\.")
    settings = dict(entry.partition("\n")[::2] for entry in (listed or "").split("\0"))
    url, folder = settings.get(_URL_SETTING), settings.get(_FOLDER_SETTING)
    if not url or not folder:
        return None
    return Recorded(url, Path(os.path.normpath(repository.git_folder.parent / folder)))


def record_in(repository: CodeRepository, recorded: Recorded) -> None:
    """The folder is stored as a relative path, so the repository can be moved."""
    folder = os.path.relpath(recorded.folder, repository.git_folder.parent)
    for name, value in (_URL_SETTING, recorded.url), (_FOLDER_SETTING, folder):
        if git_output("config", "--local", "--replace-all", name, value) is None:
            config = repository.git_folder / "config"
            raise ReposixError(f"cannot set {name} in {config}; check that you may write to it")


def worktree_holding(folder: Path, repository: CodeRepository) -> Path | None:
    """The top of the repository's worktree that holds `folder`, if one does."""
    has_several = (repository.git_folder / "worktrees").exists()
    listed = git_output("worktree", "list", "--porcelain") if has_several else None
    lines = (line.partition(" ") for line in (listed or "").split("\n"))
    tops = [Path(value).resolve() for name, _, value in lines if name == "worktree"]
    holding = [top for top in (repository.top, *tops) if folder.is_relative_to(top)]
    return max(holding, key=lambda top: len(top.parts), default=None)


def check_no_stray_folder(repository: CodeRepository, folder: Path) -> None:
    """Refuse files that were written where another worktree has the tracker's `folder`.

    Git ignores them, and nothing would ever send them.
    """
    holder = worktree_holding(folder, repository)
    stray = repository.top / folder.relative_to(holder) if holder else folder
    if Path(os.path.realpath(stray)) == folder or mount_holding(stray) or (stray / ".git").exists():
        return
    if any(names for _, _, names in os.walk(stray)):
        raise ReposixError(
            f"{stray} is not the tracker, and its files have not been sent; move them into "
            f"{folder}, and run `reposix init` to link that folder here"
        )


def recorded_folder() -> Path | None:
    """The folder that `reposix init` recorded in the repository around the current folder."""
    repository = code_repository()
    recorded = repository and recorded_in(repository)
    return recorded.folder if recorded else None
