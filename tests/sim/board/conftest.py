import pytest

from tests.support.browser import Tab, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_tab(browser):
    """Open a `Tab`. A script error, a dialog or a breach of the page's policy fails the test."""
    tabs = []

    def open_(**options):
        tabs.append(Tab(browser, **options))
        return tabs[-1]

    yield open_
    for tab in tabs:
        tab.close()
    assert [fault for tab in tabs for fault in tab.faults] == []


@pytest.fixture
def tab(open_tab):
    return open_tab()


@pytest.fixture
def board(project):
    """The address of the project's board."""
    return f"{project.server.url}/board/{project.slug}"
