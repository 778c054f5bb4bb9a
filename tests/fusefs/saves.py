"""Ways to save a file, and to tell what came of it."""

import os

import pytest


def fails(code):
    return pytest.raises(OSError, match=os.strerror(code))


def by_rename(path, text):
    temporary = path.with_suffix(".tmp")
    temporary.write_text(text)
    try:
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def in_place(path, text):
    path.write_text(text)


def done(text):
    return text.replace("status: open", "status: done")


def is_write(request):
    return request.method != "GET" and "/cancel" not in request.path


def bodies(desk):
    return [comment["body"] for comment in desk.project.comments(desk.id)]
