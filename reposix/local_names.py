"""The names of `*.md` files that never become an issue or a comment, in a mount or in a clone."""

_LOCAL_NAMES = ("readme.md", "agents.md", "claude.md")


def is_local_name(name: str) -> bool:
    """Whether a file of this name holds notes about its folder, for people or for agents."""
    return name.lower() in _LOCAL_NAMES
