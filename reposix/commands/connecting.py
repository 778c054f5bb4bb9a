"""The steps of `reposix init`: make the folder, keep it out of git, record it, and tell agents."""

import contextlib
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import msgspec
import trio

from git_remote_reposix.sync.worktree import find_worktree
from reposix import places
from reposix.address import Address, parse_address
from reposix.commands.agents_file import with_section
from reposix.disk import write_atomically
from reposix.errors import ReposixError
from reposix.places import CodeRepository, Recorded
from reposix.prerequisites import helper_folder, helper_problem, mount_problem
from reposix.terminal import printable
from reposix.trackers import open_tracker

_DEFAULT_FOLDER = "tracker"
_AGENTS_FILE = "AGENTS.md"


class _MountStatus(msgspec.Struct):
    """The part of a mount's `status.json` that says what it shows."""

    url: str


def connect(url: str | None, folder: str | None, say: Callable[[str], None]) -> None:
    """Everything is checked before anything is changed."""
    repository = places.code_repository()
    here = Path.cwd()
    if repository is None or places.mount_holding(here) or find_worktree(here):
        raise ReposixError(
            "run `reposix init` in the git repository of your code; `git init` makes one, and "
            "`reposix mount` needs none"
        )
    earlier = places.recorded_in(repository)
    if (url := url or (earlier and earlier.url)) is None:
        raise ReposixError(
            "no tracker is recorded here; give a URL, as in "
            "`reposix init http://127.0.0.1:7878/projects/demo`"
        )
    address = parse_address(url)
    default = earlier.folder if earlier else repository.top / _DEFAULT_FOLDER
    wanted = Recorded(address.filtered_url, Path(os.path.realpath(folder or default)))
    worktree = places.worktree_holding(wanted.folder, repository)
    name = wanted.folder.relative_to(worktree).as_posix() if worktree else str(wanted.folder)
    if not name.isprintable() or wanted.folder.is_relative_to(repository.git_folder):
        raise ReposixError(f'"{printable(name)}" cannot hold the tracker; name another folder')
    agents_file = (repository.top / _AGENTS_FILE).resolve()
    old_text = agents_file.read_bytes() if agents_file.exists() else b""
    new_text = with_section(old_text, name if worktree else None)
    places.check_no_stray_folder(repository, wanted.folder)

    say(f"{_bring(address, wanted.folder, is_new=wanted != earlier)} {name}")
    if worktree:
        _exclude(repository, name)
        if worktree != repository.top and _link(repository.top / name, wanted.folder):
            say(f"linked {name} in this worktree to {wanted.folder}")
    if wanted != earlier:
        places.record_in(repository, wanted)
    if new_text != old_text:
        _replace(agents_file, new_text)
        say(f"wrote the tracker's section of {_AGENTS_FILE}; commit it to share it")


def _bring(address: Address, folder: Path, *, is_new: bool) -> str:
    """Make `folder` show the project, and return the start of a sentence that says how."""
    if not places.is_dead_mount(folder):
        if present := _already_there(address, folder):
            return present
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise ReposixError(f"{folder} is in use for something else; name a new or empty folder")
    if is_new:
        trio.run(_check_access, address)  # A mount that fails after this fails for want of FUSE.
    url = address.filtered_url
    if (problem := mount_problem()) is None:
        command = (sys.executable, "-P", "-m", "reposix", "mount", url, folder)
        if not subprocess.run(command, stdin=subprocess.DEVNULL).returncode:
            return f"mounted {url} on"
        if not is_new:  # The mount may hold drafts, which a clone in its place would hide.
            raise ReposixError(f"{folder} is not mounted, for the reason above")
        problem = "the mount failed"
    print(f"reposix: cloning instead of mounting, because {problem}", file=sys.stderr)
    path = os.pathsep.join([*os.get_exec_path(), helper_folder()])
    clone = ("git", "clone", "--quiet", "--origin", "origin", f"reposix::{url}", folder)
    if subprocess.run(clone, env=os.environ | {"PATH": path}).returncode:
        raise ReposixError(f"{url} is not cloned, for the reason above")
    if advice := helper_problem():
        print(f"reposix: for `git pull` and `git push` there, {advice}", file=sys.stderr)
    return f"cloned {url} into"


async def _check_access(address: Address) -> None:
    async with open_tracker(address, "reposix-init") as tracker:
        await tracker.access()


def _already_there(address: Address, folder: Path) -> str | None:
    """If the folder shows the project already, the start of a sentence that says so."""
    if places.mount_holding(folder) == folder:
        status = (folder / ".reposix/status.json").read_bytes()
        found = parse_address(msgspec.json.decode(status, type=_MountStatus).url)
        kind, step = "mounted on", f"run `reposix unmount {folder}` first"
    elif (worktree := find_worktree(folder)) and worktree.top == folder:
        found = worktree.address
        kind = "cloned in"
        remote = (worktree.remote, f"reposix::{address.filtered_url}")
        set_url = shlex.join(["git", "-C", str(folder), "remote", "set-url", *remote])
        step = (
            f"to keep that URL, run `reposix init {shlex.quote(found.filtered_url)}`; if the "
            f"project's address or filter has changed, run `{set_url}` first; for another "
            "project, name another folder"
        )
    else:
        return None
    if found.filtered_url != address.filtered_url:
        raise ReposixError(f"{found.filtered_url} is {kind} {folder}; {step}")
    return f"{address.filtered_url} is already {kind}"


def _link(link: Path, folder: Path) -> bool:
    """Give a linked worktree the folder under the name that AGENTS.md uses, if that is free."""
    if not (link.is_symlink() or places.mount_holding(link) or (link / ".git").exists()):
        for inner, _, _ in os.walk(link, topdown=False):
            with contextlib.suppress(OSError):  # Only empty folders go.
                os.rmdir(inner)
    if os.path.lexists(link):
        return False
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(folder)
    return True


def _exclude(repository: CodeRepository, name: str) -> None:
    """Have git ignore the folder, in a file that is not committed."""
    path = (repository.git_folder / "info/exclude").resolve()
    # With no slash at the end, git does not look at the folder, which may be a dead mount.
    pattern = os.fsencode("/" + re.sub(r"[\\*?\[ ]", r"\\\g<0>", name))
    text = path.read_bytes() if path.exists() else b""
    if pattern not in text.splitlines():
        path.parent.mkdir(exist_ok=True)
        _replace(path, text + b"\n" * (text[-1:] not in b"\n") + pattern + b"\n")


def _replace(path: Path, data: bytes) -> None:
    mode = path.stat().st_mode & 0o777 if path.exists() else 0o666
    write_atomically(
        path, data, partial=path.with_name(f".{path.name}.new"), mode=mode, durable=True
    )
