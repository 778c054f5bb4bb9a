"""A real git clone of a tracker."""

from tests.support.programs import run


class Clone:
    def __init__(self, url, path, *options, env=None):
        self.path = path
        self.env = env
        run("git", "clone", *options, f"reposix::{url}", path, env=env)

    def git(self, *arguments, check=True):
        return run("git", *arguments, cwd=self.path, check=check, env=self.env)

    def read(self, name):
        return (self.path / name).read_bytes().decode()

    def write(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_bytes(text.encode())

    def sed(self, script, *names):
        run("sed", "-i", script, *names, cwd=self.path)

    def commit(self, message="edit"):
        self.git("add", "--all")
        self.git("commit", "--message", message)

    def push(self, *arguments, check=True):
        return self.git("push", *arguments, check=check)
