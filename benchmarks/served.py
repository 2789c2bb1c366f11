"""A throwaway installation, and a browser that is signed in to it."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from seizureweb.config.installation import open_installation

_BROWSER_FLAGS = "background-networking component-update gpu quic sync"
# Milliseconds from an event on the page to the frame after the viewer has fired `until`.
_TIME_TO_DRAW = """([until, key, share]) => new Promise((resolve) => {
  const [began, strip] = [performance.now(), document.querySelector(".strip")];
  const painted = () => requestAnimationFrame(() => resolve(performance.now() - began));
  document.querySelector(".viewer").addEventListener(until, painted, { once: true });
  const { left, top, width } = strip.getBoundingClientRect();
  if (key) document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  const at = { clientX: left + share * width, clientY: top + 5 };
  if (!key) strip.dispatchEvent(new MouseEvent("click", at));
})"""


@contextmanager
def new_installation() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SEIZUREWEB_DATA_DIR"] = folder
        open_installation()
        yield Path(folder)


@contextmanager
def admins_page() -> Iterator[Page]:
    from seizureweb.accounts.users import generate_password
    from seizureweb.web.roles import Role

    password = generate_password("admin", Role.ADMIN)
    command = [sys.executable, "-m", "seizureweb", "serve", "--port", "0"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as tool,
    ):
        try:
            url = re.findall(r"http://\S+", next(iter(server.stdout or [])))[0]
            flags = [f"--disable-{flag}" for flag in _BROWSER_FLAGS.split()]
            browser = tool.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
            page = browser.new_page(viewport={"width": 1366, "height": 768}, base_url=url)
            page.goto("/")
            page.get_by_label("Username").fill("admin")
            page.get_by_label("Password").fill(password)
            page.keyboard.press("Enter")
            page.get_by_role("button", name="Sign out").wait_for()
            yield page
        finally:
            server.terminate()


def time_to_draw_ms(page: Page, until: str, key: str = "", strip_share: float = 0.0) -> float:
    """After pressing `key`, or else after a click that far along the strip."""
    return float(page.evaluate(_TIME_TO_DRAW, [until, key, strip_share]))
