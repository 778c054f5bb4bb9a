"""Headless Chromium, the one on PATH, kept off the network."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.quick import about_to_start_a_process
from tests.support.programs import require

PATIENCE = 60_000  # Milliseconds. It only ends a hang.
FLAGS = (
    "--disable-gpu",
    "--disable-lcd-text",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@contextmanager
def chromium():
    """Playwright runs an event loop in this thread meanwhile, so hold it for one module at most."""
    about_to_start_a_process()
    require("chromium")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=FLAGS,
            chromium_sandbox=os.geteuid() != 0,  # As root it starts only without its sandbox.
        )
        try:
            yield browser
        finally:
            browser.close()


class Tab:
    """A page in a profile of its own, with a record of what it did."""

    def __init__(self, browser, width=1440, height=900, **options):
        size = {"width": width, "height": height}
        self.context = browser.new_context(viewport=size, ignore_https_errors=True, **options)
        self.context.set_default_timeout(PATIENCE)
        self.page = self.context.new_page()
        self.requests = []
        self.faults = []  # Script errors, dialogs, and whatever the page's policy had to block.
        self.page.on("request", lambda request: self.requests.append(request))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", self._dialog)
        self.page.on("console", self._console)

    def _dialog(self, dialog):
        self.faults.append(f"dialog: {dialog.message}")
        dialog.dismiss()

    def _console(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(message.text)

    def count(self, resource_type):
        return sum(request.resource_type == resource_type for request in self.requests)

    def watch(self, url):
        """Open a page, and wait until it follows the server."""
        self.page.goto(url)
        expect(self.page.locator("#connection")).to_have_text("Live")
        return self.page

    def close(self):
        self.context.close()
