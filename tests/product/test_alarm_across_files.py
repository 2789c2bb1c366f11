"""A real seizure, cut into two files, in the browser."""

from datetime import timedelta

import pytest
from playwright.sync_api import expect

from analysis.io import open_recording
from tests.needs import DATA
from tests.product import canvas
from tests.product.browsing import PASSWORD, api, await_jobs, eventually, expect_start, press, staff
from tests.web.helpers import START, edf

pytestmark = [pytest.mark.browser, pytest.mark.realdata]
CUT_S, END_S = 60, 115  # the seizure lasts from 10 to 111 s


def test_the_worklist_has_one_alarm_and_the_second_file_shows_its_part(
    installation, visit, tmp_path
):
    eeg = open_recording(DATA / "chbmit" / "chb01" / "chb01_26_at01852s.edf")
    channels, paths = eeg.eeg_channels[:18], []
    for first_s, last_s in ((0, CUT_S), (CUT_S, END_S)):
        signals = eeg.source.read([c.id for c in channels], 256 * first_s, 256 * (last_s - first_s))
        start, labels = START + timedelta(seconds=first_s), [c.label for c in channels]
        paths.append(tmp_path / f"{first_s}.edf")
        paths[-1].write_bytes(edf(last_s - first_s, labels, start=start, signals=signals))
    installation.run("shell", "-c", staff(reader="admin"))
    installation.run("ingest", *paths, "--patient", "cut", "--team", "Ward")
    with installation.serving() as server:
        page = visit(server, "reader", PASSWORD)
        await_jobs(page)
        (alarm,) = api(page, "alarms/")
        assert alarm["onset_s"] < 20 and alarm["offset_s"] > 100
        page.goto("/alarms/")
        expect(page.locator("td.preview")).to_have_count(1)

        page.add_init_script(canvas.NOTE_TEXTS)
        page.goto(f"/recordings/{alarm['continues_in'][0]['recording']}/")
        expect_start(page)
        eventually(page, lambda: "Alarm, not personalized" in canvas.texts(page), True)

        page.goto(f"/alarms/{alarm['id']}/")
        expect(page.get_by_role("button", name="Unsure")).to_be_enabled()
        press(page, "b", "g")
        onset_s, middle_s = round(alarm["onset_s"] - 3) + 5, int(alarm["offset_s"] + 0.5)
        expect_start(page, middle_s - 5)
        press(page, *["ArrowLeft"] * 4, "e", "c")
        expect(page.get_by_role("alert")).to_contain_text("Not confirmed yet")
        press(page, "5", "c")
        edges = [(onset_s, middle_s - 4)]
        eventually(
            page, lambda: [(s["onset_s"], s["offset_s"]) for s in api(page, "seizures/")], edges
        )
