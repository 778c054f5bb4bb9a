import itertools

import pytest

from tests.support.clones import Clone


@pytest.fixture(autouse=True)
def compile_once(monkeypatch):
    """These tests start the helper hundreds of times."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)


@pytest.fixture
def make_clone(tmp_path):
    numbers = itertools.count(1)

    def make(url, *options, env=None):
        return Clone(url, tmp_path / f"clone{next(numbers)}", *options, env=env)

    return make


@pytest.fixture
def clone(project, make_clone):
    return make_clone(project.url)


@pytest.fixture
def proxy(project, start_proxy):
    return start_proxy(project.url)


@pytest.fixture
def watched(proxy, make_clone):
    """A clone whose requests go through `proxy`."""
    return make_clone(proxy.url)
