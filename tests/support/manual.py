"""Running the commands in a page of the manual, and comparing what they print with the page."""

import difflib
import re
import shlex
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.support.programs import run

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
DEFAULT_SERVER = "http://127.0.0.1:7878"
SHOWN_HOME = "/home/you"
SHOWN_FOLDER = "/home/you/app"

_NEXT_BLOCK = "@@ next block @@"
_BLOCK = re.compile(r"^```sh( fails)?\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
_TIME = r"(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?|\d\d:\d\d:\d\d)(?:\.\d+)?"
# A hash in a page needs a letter, so that an issue's number is never taken for a hash.
_HASH = r"\b(?=\d*[a-f])[0-9a-f]{7,40}\b"
_VARYING = {r"\.\.\.": r"[\s\S]*?", _TIME: _TIME, _HASH: "[0-9a-f]{7,40}"}


@dataclass(frozen=True)
class Block:
    """An `sh` block of a page. `output` is the `text` block right after it, if there is one."""

    commands: str
    output: str | None
    fails: bool


def sh_blocks(text):
    return [Block(found[2], found[3], bool(found[1])) for found in _BLOCK.finditer(text)]


def blocks_under(page, heading):
    """The `sh` blocks in the section of a page that has this `##` heading."""
    section = (DOCS / page).read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    blocks = sh_blocks(section)
    assert blocks, f"{page} has no commands under {heading}"
    return blocks


def follow(page, server_url, folder, **options):
    """Run a page's `sh` blocks in one bash in `folder`, and return how many there were.

    `page` is a name in docs/ or a full path. `server_url` stands in for the address that the page
    shows, which is http://127.0.0.1:7878 or else `written_as=`.

    - Every command must succeed. In a block that opens with "```sh fails", the last command must
      fail instead, and the exit codes of the others are not checked.
    - A `text` block right after an `sh` block is its whole output, stdout and stderr together.
      Without a `text` block, the output is not checked.
    - `...` stands for any text, within a line or across lines. Alone on a line, it stands for any
      number of lines, or none.
    - A time matches any time, and a commit hash any hash. Spaces at the ends of lines are ignored.
    - The page shows `folder` as /home/you/app, or as `shown_as=`, and the home folder as /home/you.

    `env=` adds to the environment.
    """
    blocks = sh_blocks((DOCS / page).read_text())
    follow_blocks(blocks, server_url, folder, **options)
    return len(blocks)


def follow_blocks(
    blocks, server_url, folder, *, written_as=DEFAULT_SERVER, shown_as=SHOWN_FOLDER, env=None
):
    """Like `follow`, for some of a page's blocks."""
    script = "".join(map(_script, blocks)).replace(written_as, server_url)
    printed = _run(script, folder, env)
    for real, shown in (
        (server_url, written_as),
        (server_url.partition("://")[2], written_as.partition("://")[2]),
        (Path(folder).resolve(), shown_as),
        (Path.home(), SHOWN_HOME),
    ):
        printed = printed.replace(str(real), shown)
    *outputs, unfinished = printed.split(f"{_NEXT_BLOCK}\n")
    for block, output in zip(blocks, outputs, strict=False):
        _check(block, output)
    if len(outputs) < len(blocks):
        block = blocks[len(outputs)]
        problem = "should fail, but succeeded" if block.fails else "failed"
        raise AssertionError(f"This block {problem}:\n{block.commands}\nIt printed:\n{unfinished}")


def matches(shown, printed):
    """Whether `shown`, the text in a page, describes the whole of `printed`."""
    pattern = "".join(
        r"(?:.*\n)*?" if line.strip() == "..." else _line_pattern(line) + "\n"
        for line in _lines(shown)
    )
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in _lines(printed))))


def _script(block):
    commands = block.commands
    if block.fails:
        commands = f"set +e\n{commands}[ $? != 0 ] || exit\nset -e\n"
    return f"{commands}echo '{_NEXT_BLOCK}'\n"


def _run(script, folder, env):
    """The output goes to a file, since a program left in the background would hold a pipe open."""
    with tempfile.NamedTemporaryFile("r", errors="replace") as log:
        script = f"exec >>{shlex.quote(log.name)} 2>&1\n{script}"
        options = {"cwd": folder, "env": env, "stdin": subprocess.DEVNULL, "timeout": 550}
        run("bash", "-e", "-c", script, check=False, **options)
        return log.read()


def _check(block, printed):
    assert "Traceback (most recent call last)" not in printed, f"{block.commands}\n{printed}"
    if block.output is not None and not matches(block.output, printed):
        raise AssertionError(
            f"This block prints something else:\n{block.commands}\n"
            + _difference(block.output, printed)
        )


def _difference(shown, printed):
    """A diff in which a line counts as unchanged if only its varying parts differ."""
    page = _lines(shown)
    patterns = [line for line in page if line.strip() != "..."]
    real = [next((p for p in patterns if matches(p, line)), line) for line in _lines(printed)]
    lines = ["--- the page", "+++ printed"]
    parts = difflib.SequenceMatcher(None, page, real).get_opcodes()
    for _, start, end, real_start, real_end in parts:
        page_part, real_part = page[start:end], real[real_start:real_end]
        if matches("\n".join(page_part), "\n".join(real_part)):
            lines += [f" {line}" for line in page_part]
        else:
            lines += [f"-{line}" for line in page_part] + [f"+{line}" for line in real_part]
    return "\n".join(lines)


def _line_pattern(line):
    pattern = ""
    for n, part in enumerate(re.split(f"({'|'.join(_VARYING)})", line)):
        if n % 2:
            pattern += next(real for kind, real in _VARYING.items() if re.fullmatch(kind, part))
        else:
            pattern += re.escape(part)
    return pattern


def _lines(text):
    return [line.rstrip() for line in text.rstrip().splitlines()]
