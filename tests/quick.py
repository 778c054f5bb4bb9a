"""The pytest option `--quick`, which skips each test that starts a process.

Servers, mounts, clones and browsers take nearly all of the suite's time, and each is a process.
Python reports every attempt to start one as an audit event, so no test needs a mark.
"""

import sys

import pytest

PROCESS_EVENTS = {"subprocess.Popen", "os.fork", "os.forkpty", "os.posix_spawn", "os.system"}
# The library merges two texts with this command, which takes a few milliseconds.
ALLOWED_COMMAND = ["git", "merge-file"]
REASON = "it starts a process, and this is a quick run"


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="skip each test that starts a process")


def pytest_configure(config):
    if config.getoption("--quick"):
        guard = ProcessGuard()
        config.pluginmanager.register(guard)
        sys.addaudithook(guard.audit)


def about_to_start_a_process():
    """Skip now in a quick run, for code that could not clean up after a skip further on."""
    sys.audit("subprocess.Popen", None, [], None, None)


class ProcessGuard:
    """Stops a running test when it tries to start a process, and reports that test as skipped."""

    def __init__(self):
        self.in_test = False
        self.stopped = False

    def audit(self, event, arguments):
        if not self.in_test or event not in PROCESS_EVENTS:
            return
        if event == "subprocess.Popen" and list(arguments[1][:2]) == ALLOWED_COMMAND:
            return
        self.stopped = True
        pytest.skip(REASON)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self):
        self.in_test, self.stopped = True, False
        try:
            return (yield)
        finally:
            self.in_test = False

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item, call):
        """A stopped test may seem to fail, as when a nursery wraps the skip in a group."""
        report = yield
        if self.stopped and call.when == "teardown":
            report.outcome, report.longrepr = "passed", None
        elif self.stopped:
            report.outcome, report.longrepr = "skipped", (str(item.path), item.location[1], REASON)
        return report
