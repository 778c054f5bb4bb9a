"""What the mount and git need from the machine, each with its fix."""

import os
import shlex
import shutil
import sys
from importlib.util import find_spec

_PACKAGES = "sudo apt-get install fuse3 libfuse3-dev pkg-config gcc libc6-dev python3-dev"
_MOUNT_EXTRA = "pyfuse3>=3.4,<3.6"  # As in pyproject.toml.


def mount_problem() -> str | None:
    """Why nothing can be mounted here, and what to do about it; None if mounting should work."""
    if sys.platform != "linux":
        return "the mount needs Linux; use a clone with `reposix sync` instead"
    if find_spec("pyfuse3") is None:
        install = shlex.join([sys.executable, "-m", "pip", "install", _MOUNT_EXTRA])
        return (
            "the mount needs pyfuse3, from the optional `mount` extra; "
            f"to add it, run `{_PACKAGES}` and then `{install}`"
        )
    if shutil.which("fusermount3") is None:
        return "the mount needs fusermount3: run `sudo apt-get install fuse3`"
    if not os.path.exists("/dev/fuse"):
        return "/dev/fuse is missing: run `sudo modprobe fuse`, or give the container that device"
    if not os.access("/dev/fuse", os.R_OK | os.W_OK):
        return "you may not open /dev/fuse: run `sudo chmod 666 /dev/fuse`, its usual mode"
    return None


def helper_problem() -> str | None:
    """Why git cannot find the remote helper, and what to do about it; None if it can."""
    if shutil.which("git-remote-reposix"):
        return None
    return f'git-remote-reposix is not on PATH: run `export PATH="{helper_folder()}:$PATH"`'


def helper_folder() -> str:
    """The folder that holds this installation's `git-remote-reposix`."""
    # In a checkout this program runs from .venv, so its launcher passes the path of bin/.
    return os.environ.get("REPOSIX_BIN") or os.path.dirname(os.path.abspath(sys.argv[0]))
