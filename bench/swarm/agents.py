"""Three kinds of agent. Each write carries a token of its own, so that it can be found again.

An edit adds the token as a line to a shared issue's body, which a lost update would drop, and sets
the field `last` to it, which the audit row shows. A create has it as its title.
"""

import os
import subprocess
from pathlib import Path
from typing import Protocol

import httpx

from bench.measure import run


class Agent(Protocol):
    name: str

    def write(self, token: str, issue_id: int | None) -> bool:
        """Edit an issue, or create one. True if the write was acknowledged."""


def _succeeds(*command: str | Path, cwd: Path, name: str) -> bool:
    env = os.environ | {"REPOSIX_AGENT": name}
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True).returncode == 0


def _edit(token: str, file: str) -> tuple[str, ...]:
    return ("sed", "-i", "-e", f"s/^last:.*/last: {token}/", "-e", f"$a {token}", file)


class HttpAgent:
    def __init__(self, name: str, url: str, client: httpx.Client) -> None:
        self.name = name
        self._issues = f"{url}/issues"
        self._client = client

    def write(self, token: str, issue_id: int | None) -> bool:
        headers = {"X-Reposix-Agent": self.name}
        try:
            if issue_id is None:
                fields = {"title": token}
                return self._client.post(self._issues, json=fields, headers=headers).is_success
            url = f"{self._issues}/{issue_id}"
            issue = self._client.get(url, headers=headers).raise_for_status().json()
            headers["If-Match"] = f'"{issue["frontmatter"]["version"]}"'
            fields = {"last": token, "body": f"{issue['body']}\n{token}"}
            return self._client.patch(url, json=fields, headers=headers).is_success
        except httpx.HTTPError:
            return False


class MountAgent:
    def __init__(self, name: str, mount: Path) -> None:
        self.name = name
        self._folder = mount / "issues"

    def write(self, token: str, issue_id: int | None) -> bool:
        if issue_id is not None:
            return _succeeds(*_edit(token, f"{issue_id:011}.md"), cwd=self._folder, name=self.name)
        try:
            (self._folder / f"{token}.md").write_text(f"# {token}\n")
        except OSError:
            return False
        return True


class GitAgent:
    def __init__(self, name: str, url: str, folder: Path) -> None:
        self.name = name
        self._folder = folder
        run("git", "clone", "-q", f"reposix::{url}", folder)

    def _git(self, *arguments: str) -> bool:
        return _succeeds("git", *arguments, cwd=self._folder, name=self.name)

    def write(self, token: str, issue_id: int | None) -> bool:
        # What an earlier push failed to land is given up.
        if not (self._git("fetch") and self._git("reset", "--hard", "origin/main")):
            return False
        if issue_id is None:
            (self._folder / f"{token}.md").write_text(f"# {token}\n")
        else:
            run(*_edit(token, f"{issue_id:04}.md"), cwd=self._folder)
        return self._git("add", "--all") and self._git("commit", "-m", token) and self._git("push")
