"""A real git clone of a tracker."""

import re

from tests.support.programs import run


class Clone:
    def __init__(self, url, path, *options, env=None):
        self.path = path
        self.env = env
        run("git", "clone", *options, f"reposix::{url}", path, env=env)

    @classmethod
    def at(cls, path):
        """A repository or worktree that exists already."""
        clone = cls.__new__(cls)
        clone.path, clone.env = path, None
        return clone

    def git(self, *arguments, check=True):
        return run("git", *arguments, cwd=self.path, check=check, env=self.env)

    def out(self, *arguments):
        return self.git(*arguments).stdout.strip()

    def files(self, revision="HEAD"):
        return self.git("ls-tree", "-r", "-z", "--name-only", revision).stdout.split("\0")[:-1]

    def read(self, name):
        return (self.path / name).read_bytes().decode()

    def write(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_bytes(text.encode())

    def sed(self, script, *names):
        run("sed", "-i", script, *names, cwd=self.path)

    def set(self, name, **fields):
        """Replace the lines of fields that the file has."""
        text = self.read(name)
        for field, value in fields.items():
            text, found = re.subn(rf"(?m)^{field}:[^\r\n]*", f"{field}: {value}", text, count=1)
            assert found, text
        self.write(name, text)

    def commit(self, message="edit", *options):
        self.git("add", "--all")
        self.git("commit", "--message", message, *options)

    def push(self, *arguments, check=True):
        return self.git("push", *arguments, check=check)

    def pull(self, how="--rebase", check=True):
        return self.git("pull", how, check=check)

    def publish(self, message="edit"):
        self.commit(message)
        return self.push()

    def refused(self, *arguments):
        """What a push that must fail prints."""
        done = self.push(*arguments, check=False)
        assert done.returncode, done.stderr
        return done.stderr
