from contextlib import suppress

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from tests.needs import chromium
from tests.product.browsing import PATIENCE_S
from tests.product.installation import Installation

QUIET_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture
def installation(tmp_path):
    return Installation(tmp_path)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=QUIET_BROWSER)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a signed-in browser. Any console error or request to another host fails the test."""
    problems, opened = [], []

    def open_page(server, username, password=None, refused=None):
        """`refused` is part of a URL that the test expects the server to refuse."""
        page = browser.new_page(viewport={"width": 1366, "height": 768}, base_url=server.url)
        opened.append(page)
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("pageerror", problems.append)

        def hear(note):
            expected = refused and refused in note.location["url"]
            if _is_fault(note) and not server.stopped and not expected:
                problems.append(f"{note.text} ({note.location['url']})")

        page.on("console", hear)
        page.on("request", lambda r: r.url.startswith(server.url) or problems.append(r.url))
        page.goto("/")
        page.get_by_label("Username").fill(username)
        page.get_by_label("Password").fill(password or server.passwords[username])
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Sign out").wait_for()
        page.wait_for_load_state()
        return page

    yield open_page
    found = list(problems)
    # Closing a context can hang while one of its pages is navigating. Closing the browser cannot.
    for page in opened:
        with suppress(Error):
            page.goto("about:blank", timeout=5000)
    assert not found


def _is_fault(note):
    """Tests that cut the connection on purpose abort requests with this code."""
    return note.type == "error" and "ERR_CONNECTION_ABORTED" not in note.text
