"""The upload page in a browser, with more channels than one request may have fields."""

import numpy as np
import pytest
from playwright.sync_api import expect

from analysis.io.edf.writer import EdfLayout, OutputSignal
from tests.product.browsing import api, eventually

pytestmark = pytest.mark.browser


def write_shaft(path, shaft):
    layout = EdfLayout([OutputSignal(f"{shaft}{n}", 128, 1000) for n in range(1, 257)], 2)
    noise = np.random.default_rng(ord(shaft[0])).normal(0, 20, (256, 256))
    path.write_bytes(layout.header() + b"".join(layout.encode(0, list(noise))))


def test_channels_of_large_layouts_are_corrected_before_the_import(installation, visit):
    (folder := installation.folder / "stay").mkdir()
    (folder / ".DS_Store").touch()
    installation.run("shell", "-c", "Patient.objects.create(code='p')")
    with installation.serving() as server:
        page = visit(server, "admin")
        page.goto("/patients/1/upload/")
        page.get_by_label("Choose a folder").set_input_files(folder)
        expect(page.locator("#upload .notice")).to_contain_text("only hidden files")

        shafts = ("AMY", "HIP", "INS", "ORB")
        for shaft in shafts:
            write_shaft(folder / f"{shaft}.edf", shaft)
        page.get_by_label("Choose a folder").set_input_files(folder)
        expect(page.get_by_role("cell", name="stay/ORB.edf")).to_be_in_viewport()
        expect(page.locator("#import")).to_be_in_viewport()
        page.get_by_text("Channel types and bad channels").click()
        for shaft in shafts:
            page.locator(".layout > summary", has_text=shaft).click()
            page.get_by_label(f"{shaft}256 is bad").check()
        page.get_by_label("Type of ORB1", exact=True).select_option("ECG")
        expect(page.locator("#import")).to_be_disabled()
        page.get_by_role("button", name="Read the files again").click()
        expect(page.locator("td summary").last).to_contain_text("1 ECG; 1 bad")
        page.locator("#import").click()
        eventually(page, lambda: len(api(page, "recordings/")), 4)
        stored = "print([len(r.eeg.eeg_channels) for r in Recording.objects.order_by('name')])"
        assert "[255, 255, 255, 254]" in installation.run("shell", "-c", stored)
