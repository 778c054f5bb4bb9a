"""The trees that the helper builds are the ones that git would build."""

import subprocess

import pytest

from git_remote_reposix.git.repository import TreeEntry
from git_remote_reposix.git.trees import pack_trees

# Git sorts a folder as if its name ended in a slash, but a submodule as a file.
MODES = {
    "a.md": "100644",
    "a/run": "100755",
    "a0": "120000",
    "module": "160000",
    "module.md": "100644",
    "comments/0001/0001.md": "100644",
    "comments/0002/0001.md": "100644",
    "not utf-8 \udcff\n": "100644",
}


@pytest.fixture(params=["sha1", "sha256"])
def hash_name(request):
    return request.param


@pytest.fixture
def git(tmp_path, hash_name):
    def git(*arguments, stdin=b""):
        done = subprocess.run(
            ["git", *arguments], cwd=tmp_path, input=stdin, stdout=subprocess.PIPE, check=True
        )
        return done.stdout.decode().strip()

    git("init", f"--object-format={hash_name}")
    return git


@pytest.mark.parametrize("modes", [MODES, {}])
def test_git_accepts_the_pack_and_computes_the_same_root(git, hash_name, modes):
    blob = git("hash-object", "-w", "--stdin", stdin=b"text")
    root, pack = pack_trees(
        [(path, TreeEntry(mode, blob)) for path, mode in modes.items()], hash_name
    )
    git("index-pack", "--strict", "--stdin", stdin=pack)
    assert len(git("ls-tree", "-r", root).splitlines()) == len(modes)
    for path, mode in modes.items():
        git("update-index", "--add", "--cacheinfo", mode, blob, path)
    assert git("write-tree") == root


def test_of_a_file_and_a_folder_with_one_name_the_later_wins():
    file, in_folder = [(path, TreeEntry("100644", "1" * 40)) for path in ("comments", "comments/x")]
    assert pack_trees([file, in_folder], "sha1") == pack_trees([in_folder], "sha1")
    assert pack_trees([in_folder, file], "sha1") == pack_trees([file], "sha1")
