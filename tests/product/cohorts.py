"""Uploading a cohort in a browser."""

import re
import shutil

from playwright.sync_api import expect

from tests.needs import DATA
from tests.product.browsing import PATIENCE_S

JOBS_MS = 5000 * PATIENCE_S


def some_of_chbmit(parent, *cases):
    """A folder in `parent` with copies of these cases alone."""
    for case in cases:
        shutil.copytree(
            DATA / "chbmit" / case, parent / "chbmit" / case, copy_function=shutil.copyfile
        )
        (parent / "chbmit" / case).chmod(0o755)
    return parent / "chbmit"


def send_cohort(page, name, path):
    """A folder or an archive. It ends on the preview."""
    page.goto("/cohorts/")
    page.get_by_role("link", name="Upload a cohort").click()
    page.get_by_label("Name of the cohort").fill(name)
    page.get_by_label("Choose a folder" if path.is_dir() else "Choose files").set_input_files(path)
    expect(page.locator("#patients")).to_be_visible(timeout=JOBS_MS)


def confirm_cohort(page):
    """From the preview. It ends on the cohort's page, with every patient imported."""
    page.locator("#import").click()
    done = re.compile(r"^(\d+) of \1 patients? imported")
    expect(page.locator("#upload .headline")).to_have_text(done, timeout=JOBS_MS)
    expect(page.locator("#upload[hx-get]")).to_have_count(0)
    page.get_by_role("link", name="Open the cohort").click()
    page.get_by_role("link", name="Upload more patients").wait_for()


def upload_cohort(page, name, path):
    """As an admin. The general detector's jobs may still be running afterwards."""
    send_cohort(page, name, path)
    confirm_cohort(page)
