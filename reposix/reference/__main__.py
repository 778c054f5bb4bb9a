"""Prints docs/commands.md."""

import sys

from reposix.reference.page import render_page

sys.stdout.buffer.write(render_page().encode())
