"""An issue tracker as plain files.

The names in ``__all__`` are the whole public Python interface. Every other name and module, here
and in ``sim``, ``fusefs`` and ``git_remote_reposix``, is internal and may change.
"""

from reposix.errors import ReposixError

__version__ = "0.1.0"

__all__ = ["ReposixError", "__version__"]
