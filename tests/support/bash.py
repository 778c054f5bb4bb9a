"""Typing into a real bash that has turned on completion as the docs say."""

import os
import pty
import re
import select
import subprocess

from tests.support.manual import DOCS


def lines_after_tab(typed_lines, folder):
    """Type each line and Tab into bash, and return what the line had become."""
    (set_up,) = re.findall(r"```bash\n(.*?)```", (DOCS / "commands.md").read_text(), re.S)
    # Ctrl-T writes the line to a file, and clears it.
    record = """bind -x '"\\C-t": echo "$READLINE_LINE" >> ~/lines; READLINE_LINE='\n"""
    (folder / ".bashrc").write_text(set_up + record + "PS1='ready> '\n")
    ours, theirs = pty.openpty()
    try:
        with subprocess.Popen(
            ["bash", "--rcfile", ".bashrc", "-i"],
            cwd=folder,
            env=os.environ | {"HOME": str(folder), "TERM": "dumb", "INPUTRC": os.devnull},
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            start_new_session=True,
        ) as bash:
            try:
                read_until(ours, b"ready> ")
                for line in typed_lines:
                    os.write(ours, f"{line}\t\x14".encode())
                    read_until(ours, b"ready> ")
            finally:
                bash.kill()
    finally:
        os.close(ours)
        os.close(theirs)
    return (folder / "lines").read_text().splitlines()


def read_until(terminal, text):
    shown = b""
    while text not in shown:
        assert select.select([terminal], [], [], 120)[0], shown
        shown += os.read(terminal, 4096)
