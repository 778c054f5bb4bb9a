"""Building the trees of a whole commit with dulwich, as one pack.

Git's own tools are too slow for this. The time that fast-import takes for one flat folder grows
with the square of its size, and `git mktree` writes a separate file for each folder.

dulwich is slow to import, so only a read of the whole tracker loads this module.
"""

import io
import stat
from collections.abc import Iterable

from dulwich.object_format import ObjectFormat, get_object_format
from dulwich.objects import ObjectID, Tree
from dulwich.pack import UnpackedObject, full_unpacked_object, write_pack_data

from git_remote_reposix.git.repository import TreeEntry, encoded

_Folder = dict[bytes, "_Folder | TreeEntry"]


def pack_trees(files: Iterable[tuple[str, TreeEntry]], hash_name: str) -> tuple[str, bytes]:
    """Return the id of the root tree that holds `files`, and a pack with it and its subtrees.

    `hash_name` is the repository's object format: `sha1` or `sha256`.
    """
    object_format = get_object_format(hash_name)
    trees: dict[ObjectID, UnpackedObject] = {}
    root = _build_tree(_nest(files), object_format, trees)
    pack = io.BytesIO()
    write_pack_data(
        pack.write,
        iter(trees.values()),
        num_records=len(trees),
        compression_level=1,
        object_format=object_format,
    )
    return root.decode(), pack.getvalue()


def _nest(files: Iterable[tuple[str, TreeEntry]]) -> _Folder:
    """Sort paths into folders. If a file and a folder have the same name, the later one wins."""
    root: _Folder = {}
    for path, entry in files:
        *parents, name = encoded(path).split(b"/")
        folder = root
        for parent in parents:
            if not isinstance(inner := folder.get(parent), dict):
                inner = folder[parent] = {}
            folder = inner
        folder[name] = entry
    return root


def _build_tree(
    folder: _Folder, object_format: ObjectFormat, trees: dict[ObjectID, UnpackedObject]
) -> ObjectID:
    """Add the trees of `folder` and of all folders in it to `trees`, and return its id."""
    tree = Tree()
    for name, item in folder.items():
        if isinstance(item, dict):
            tree.add(name, stat.S_IFDIR, _build_tree(item, object_format, trees))
        else:
            tree.add(name, int(item.mode, 8), ObjectID(item.oid.encode()))
    oid = ObjectID(tree.get_id(object_format))
    trees[oid] = full_unpacked_object(tree)
    return oid
