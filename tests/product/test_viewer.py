"""The viewer, on signals whose every sample the tests know."""

import itertools
import re
from datetime import datetime

import numpy as np
import pytest
from playwright.sync_api import expect

from analysis.io.edf.writer import EdfLayout, OutputSignal
from tests.product import canvas
from tests.product.browsing import (
    PASSWORD,
    api,
    eventually,
    expect_in_url,
    expect_start,
    press,
    staff,
    tab_to,
)
from tests.product.canvas import PX_PER_MM, column_times, drag, ink, names, texts
from tests.product.installation import Installation

pytestmark = pytest.mark.browser
RATE_HZ, SPIKE_S, GAP_S = 256, 31.37, (103, 107)
CHAINS = ["Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz"]
BANANA = [f"{a}-{b}" for chain in CHAINS for a, b in itertools.pairwise(chain.split())]
CONTACTS = [f"D{shaft}{number}" for shaft in "ABCDEFGH" for number in range(1, 17)]
READERS = [f"reader{number}" for number in range(30)]
_unused_readers = iter(READERS)


def wave(peak_uv, hz):
    return lambda time_s: peak_uv * np.sin(2 * np.pi * hz * time_s)


WAVES = {
    "C3": wave(50, 10),  # the calibration wave: 100 µV from trough to crest
    "F7": wave(60, 2),
    "T7": wave(35, 3),
    "P3": lambda time_s: 300.0 * (np.abs(time_s - SPIKE_S) < 0.5 / RATE_HZ),
    "O1": wave(50, 50),
}


def write_edf(path, day, labels, stretches):
    signals = [OutputSignal(label, RATE_HZ, peak_uv=1000) for label in labels]
    seconds = sum(offset_s - onset_s for onset_s, offset_s in stretches)
    start = datetime(2024, 5, day, 12)
    layout = EdfLayout(signals, seconds, start=start, continuous=len(stretches) == 1)
    rng = np.random.default_rng(0)
    with path.open("wb") as file:
        file.write(layout.header())
        for onset_s, offset_s in stretches:
            time_s = np.arange(onset_s * RATE_HZ, offset_s * RATE_HZ) / RATE_HZ
            values = [
                WAVES[label](time_s) if label in WAVES else rng.normal(0, 4, len(time_s))
                for label in labels
            ]
            file.writelines(layout.encode(onset_s, values))
    return path


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    installation = Installation(folder := tmp_path_factory.mktemp("viewer"))
    electrodes = list(dict.fromkeys(" ".join(CHAINS).split()))
    files = [
        write_edf(folder / "scalp.edf", 1, electrodes, [(0, GAP_S[0]), (GAP_S[1], 200)]),
        write_edf(folder / "bipolar.edf", 3, [*BANANA, "T7-FT9", "FT9-FT10", "FT10-T8"], [(0, 90)]),
        write_edf(folder / "depth.edf", 2, CONTACTS, [(0, 12)]),
        write_edf(folder / "faulty.edf", 4, electrodes, [(0, 20)]),
    ]
    installation.run("shell", "-c", staff(admin="admin", **dict.fromkeys(READERS, "clinician")))
    for file in files:
        installation.run("ingest", file, "--patient", file.stem, "--team", "Ward")
    with installation.serving() as server:
        yield server


@pytest.fixture
def reader():
    """Someone who has changed no setting yet."""
    return next(_unused_readers)


@pytest.fixture
def read(server, visit, reader):
    def open_viewer(query="", depth=False, username=reader, bipolar=False):
        page = visit(server, username, PASSWORD)
        page.add_init_script(canvas.NOTE_TEXTS)
        duration_s = 12 if depth else 90 if bipolar else 200
        (recording,) = (r for r in api(page, "recordings/") if r["duration_s"] == duration_s)
        page.goto(f"/recordings/{recording['id']}/?{query}")
        expect_start(page)
        return page

    return open_viewer


def save_montage(page, channels):
    press(page, "v")
    for label, text in (("Name", "Mine"), ("Channels, with commas", channels)):
        tab_to(page, page.get_by_role("textbox", name=label))
        page.keyboard.type(text)
    press(page, "Enter")


def show_only(page, channel):
    save_montage(page, channel)
    eventually(page, lambda: names(page), [channel])


def choose(page, name, *keys, becomes):
    press(page, "d")
    tab_to(page, page.locator(f"select[name={name}]"))
    press(page, *keys, "Escape")
    expect_in_url(page, **{name: becomes})


def crest_px(page, hz, page_s):
    """The height of the drawn sine of that frequency; negative if it is upside down."""
    middle, _, _ = ink(page)
    return 2 * np.nanmean(middle * wave(1, hz)(column_times(middle, 0, page_s)))


def test_the_calibration_wave_has_the_right_height_direction_and_period(read):
    page = read("page=5&sensitivity=7")
    show_only(page, "C3")
    middle, _, _ = ink(page)
    assert np.nanmax(middle) - np.nanmin(middle) == pytest.approx(100 / 7 * PX_PER_MM, abs=2)
    assert np.count_nonzero(np.diff(middle[5:-5] > 0)) == 2 * 10 * 5 - 1
    assert crest_px(page, 10, 5) == pytest.approx(-50 / 7 * PX_PER_MM, rel=0.04)
    assert "100 µV, 1 s" in texts(page)

    choose(page, "polarity", "ArrowDown", becomes="positive")
    assert crest_px(page, 10, 5) == pytest.approx(50 / 7 * PX_PER_MM, rel=0.04)
    press(page, "+", "+")
    expect_in_url(page, sensitivity=3)
    assert crest_px(page, 10, 5) == pytest.approx(50 / 3 * PX_PER_MM, rel=0.04)

    press(page, "v")
    tab_to(page, page.get_by_role("slider"))
    press(page, "Home")  # two pixels to the millimetre
    assert page.locator(".ruler").bounding_box()["width"] == pytest.approx(2 * 85.6, abs=0.1)
    eventually(page, lambda: crest_px(page, 10, 5), pytest.approx(50 / 3 * 2, rel=0.04))


def test_a_bipolar_trace_is_the_difference_of_its_electrodes(read):
    page = read("page=5&sensitivity=7&highpass=0&lowpass=0&polarity=positive&at=20")
    show_only(page, "F7-T7")
    middle, _, _ = ink(page)
    time_s = column_times(middle, 20, 5)
    expected = (WAVES["F7"](time_s) - WAVES["T7"](time_s)) / 7 * PX_PER_MM
    assert np.mean(np.abs(middle - expected) < 1.5) > 0.98  # the grid crosses the rest


def test_filters_take_out_what_they_say(read):
    page = read("page=5&sensitivity=7&lowpass=0")
    show_only(page, "O1")

    def swing_px():
        _, top, bottom = ink(page)[:, 250:]
        return np.nanmax(top) - np.nanmin(bottom)

    assert swing_px() > 45
    choose(page, "notch", "ArrowDown", becomes=50)
    assert swing_px() < 4
    choose(page, "notch", "ArrowDown", becomes=60)
    assert swing_px() > 45
    choose(page, "lowpass", "ArrowDown", becomes=15)
    assert swing_px() < 4


def test_a_spike_of_one_sample_survives_a_minute_long_page(read):
    page = read("page=60&sensitivity=7&highpass=0&lowpass=0")
    show_only(page, "P3")
    _, _, bottom = ink(page)
    assert np.nanmin(bottom) == pytest.approx(-300 / 7 * PX_PER_MM, abs=3)
    assert column_times(bottom, 0, 60)[np.nanargmin(bottom)] == pytest.approx(SPIKE_S, abs=0.1)


def test_a_gap_is_drawn_as_a_gap(read):
    page = read("at=100")
    show_only(page, "F7")
    middle, _, _ = ink(page)
    time_s, drawn = column_times(middle, 100, 10), ~np.isnan(middle)
    inside = (time_s > GAP_S[0] + 0.02) & (time_s < GAP_S[1] - 0.02)
    assert not drawn[inside].any()
    assert drawn[~inside].mean() > 0.95
    assert "Not recorded" in texts(page)


def test_keys_and_the_strip_move_the_page_and_the_url_holds_it(read):
    page = read()
    for key, start_s in (("PageDown", 10), ("ArrowRight", 11), ("PageUp", 1), ("ArrowLeft", 0)):
        press(page, key)
        expect_start(page, start_s)
    assert "12:00:05" in texts(page)
    strip = page.locator(".strip").bounding_box()
    page.mouse.click(canvas.x_of(strip, 0.25, canvas.TRENDS_RIGHT), strip["y"] + 30)
    expect_start(page, 200 // 4 - 5)
    choose(page, "page", "ArrowDown", becomes=15)
    choose(page, "time", "ArrowDown", becomes="elapsed")
    press(page, "PageDown")
    expect_in_url(page, at=60)

    colleague = read(page.url.split("?")[1], username=next(_unused_readers))
    expect_start(colleague, 60)
    assert {"0:01:00", "0:01:14"} <= set(texts(colleague))
    press(colleague, "?")
    expect(colleague.get_by_role("dialog", name="Keys")).to_contain_text("Previous and next page")
    press(colleague, "PageDown", "Escape", "ArrowRight")
    expect_start(colleague, 61)


def test_montages_and_a_laptop_screen(read):
    page = read()
    assert names(page) == BANANA
    assert page.locator(".paper").evaluate("paper => paper.scrollHeight === paper.clientHeight")
    assert page.locator(".display").bounding_box()["height"] < 64
    choose(page, "montage", "ArrowDown", becomes="transverse")
    assert names(page)[:4] == ["F7-Fp1", "Fp1-Fp2", "Fp2-F8", "F7-F3"]
    choose(page, "montage", "ArrowDown", becomes="average")
    assert len(names(page)) == 19 and "Cz-Avg" in names(page)
    save_montage(page, "T3-T5, Cz, X1-X2")
    expect(page.get_by_role("alert")).to_have_text("This recording cannot give X1-X2.")
    assert names(page) == ["T7-P7", "Cz"]


def test_a_montage_names_what_it_cannot_show_and_parts_broken_chains(read):
    page = read("montage=transverse", bipolar=True)
    note = page.locator(".not-shown")
    expect(note).to_contain_text("Transverse bipolar cannot show Fz, Cz, Pz in this recording.")
    y = canvas.rows(page)
    assert (y["F4-F8"] - y["F7-F3"]) / (y["Fp2-F8"] - y["Fp1-Fp2"]) == pytest.approx(1.45)
    choose(page, "montage", "ArrowDown", becomes="average")
    expect(note).to_contain_text("Common average cannot show Fz, Cz, Pz in this recording.")
    choose(page, "montage", "ArrowDown", becomes="recorded")
    expect(note).to_be_hidden()


def test_a_bad_channel_is_named_and_not_promised_as_recorded(server, visit):
    page = visit(server, "admin", PASSWORD)
    (recording,) = (r["id"] for r in api(page, "recordings/") if r["duration_s"] == 20)
    page.goto(f"/recordings/{recording}/details/")
    page.locator("[name=status-1]").check()
    page.get_by_role("button", name="Save corrections").click()
    expect(page.get_by_text("Left out of analysis (bad): F7.")).to_be_attached()
    left_out = "No montage uses what is marked bad (F7); V can show it."
    page.goto(f"/recordings/{recording}/?montage=longitudinal")
    note = page.locator(".not-shown")
    expect(note).to_contain_text(f"{left_out} “As recorded” shows every other EEG channel.")
    page.get_by_label("Montage", exact=True).select_option("recorded")
    expect(note).to_have_text(left_out)


def test_september_is_written_as_on_the_other_pages(read):
    day_of = "async () => (await import('/static/js/clock.js')).dayOf(Date.UTC(2024, 8, 2) / 1000)"
    assert read().evaluate(day_of) == "Mon 2 Sep"


def test_settings_follow_the_reader_and_nobody_else(read):
    page = read()
    press(page, "v")
    tab_to(page, page.get_by_label("Show Fp1-F7"))
    press(page, "Space")
    tab_to(page, page.get_by_label("Move F7-T7 down"))
    press(page, "Enter", "Enter", "Escape", "-")
    arranged = ["T7-P7", "P7-O1", "F7-T7", *BANANA[4:]]
    eventually(page, lambda: names(page), arranged)
    stored = "/api/v1/users/me/viewer/"
    eventually(page, lambda: page.request.get(stored).json().get("sensitivity"), 10)

    again, other = read(), read(username=next(_unused_readers))
    assert (names(again), names(other)) == (arranged, BANANA)
    expect(again.get_by_role("button", name="1 hidden")).to_be_visible()
    expect(again.get_by_label("Sensitivity")).to_have_value("10")
    expect(other.get_by_label("Sensitivity")).to_have_value("7")


def test_128_channels_scroll(read):
    page = read("montage=recorded", depth=True)
    shown = names(page)
    assert 18 < len(shown) < 40 and shown == CONTACTS[: len(shown)]
    press(page, *["ArrowDown"] * 40)
    eventually(page, lambda: names(page)[-18:], CONTACTS[-18:])
    first = names(page)[0]
    press(page, "b")
    expect(page.locator(".selection output")).to_contain_text(f" {first}:")
    press(page, "ArrowUp")
    above = CONTACTS[CONTACTS.index(first) - 1]
    eventually(page, lambda: above in names(page), True)


def test_an_own_montage_for_other_electrodes_gives_way(read):
    page = read("montage=recorded", depth=True)
    save_montage(page, "F7-T7")
    expect(page.get_by_role("alert")).to_contain_text("none of your montage's channels")
    page.reload()
    expect_start(page)
    assert names(page)[0].startswith("DA1")


def test_a_drag_measures_time_amplitude_and_frequency(read):
    page = read("montage=recorded&at=10")
    for channel, expected in (("C3", (2, 100, 10)), ("T7", (2, 2 * 35 * 0.96, 3))):  # high-pass
        drag(page, 0.3, 0.5, channel, channel)
        expect(page.locator(".selection output")).to_contain_text(f"{channel}:")
        text = page.locator(".selection output").inner_text()
        found = re.fullmatch(rf"(\S+) s · {channel}: (\d+) µV, (\S+) Hz", text).groups()
        assert tuple(map(float, found)) == pytest.approx(expected, rel=0.025)
    press(page, "Escape")
    expect(page.locator(".selection")).to_be_hidden()


def test_the_frequency_is_that_of_the_samples_on_a_long_page_and_of_half_a_wave(read):
    page = read("montage=recorded&page=60&at=10")
    drag(page, 0.3, 0.5, "O1", "O1")
    expect(page.locator(".selection output")).to_contain_text("50.0 Hz")
    page = read("montage=recorded&page=5&at=10")
    drag(page, 0.2, 0.21, "C3", "C3")
    expect(page.locator(".selection output")).to_have_text(re.compile(r"0\.05 s .* 10\.0 Hz"))


def marks(page, from_s, to_s):
    found = [
        (row["kind"], round(row["onset_s"]), round(row["offset_s"]), row["channels"], row["note"])
        for row in api(page, "annotations/")
        if from_s <= row["onset_s"] < to_s
    ]
    return sorted(found, key=lambda mark: mark[1])


def test_marking_removing_and_undoing_by_keyboard(read):
    page = read("at=120")
    press(page, "b", "PageDown", "e", "1")
    press(page, "PageDown", "b", "ArrowDown", "Shift+ArrowDown", "o", "2")
    press(page, "PageDown", "b", "3")
    page.keyboard.type("eyes open, 1 blink\n")
    press(page, "PageDown", "b", "ArrowRight", "ArrowRight", "e", "4")
    made = [
        ("seizure", 125, 135, [], ""),
        ("artifact", 145, 146, ["F7-T7", "T7-P7"], ""),
        ("note", 155, 156, [], "eyes open, 1 blink"),
        ("reviewed", 165, 167, [], ""),
    ]
    eventually(page, lambda: marks(page, 120, 200), made)
    eventually(page, lambda: "Reviewed" in texts(page), True)

    press(page, "[")
    expect_start(page, 152)
    assert "Note: eyes open, 1 blink" in texts(page)
    press(page, "[", "[")
    expect_start(page, 122)
    press(page, "b", "Delete")
    eventually(page, lambda: marks(page, 120, 200), made[1:])
    eventually(page, lambda: "Seizure" in texts(page), False)
    press(page, "z")
    eventually(page, lambda: marks(page, 120, 200), made)
    press(page, "z", "z", "z", "z")
    eventually(page, lambda: marks(page, 120, 200), [])


def test_a_dragged_mark_outlasts_a_dropped_connection(read):
    page = read("at=80")
    page.route("**/annotations/", lambda route: route.abort("connectionaborted"))
    page.reload()
    expect_start(page, 80)
    drag(page, 0.2, 0.6, "Fp2-F8", "T8-P8")
    page.get_by_label("Only these 3 channels").check()
    page.get_by_role("button", name="Seizure").click()
    expect(page.locator(".toast")).to_contain_text("Not saved yet")
    page.unroute("**/annotations/")
    eventually(page, lambda: marks(page, 80, 90), [("seizure", 82, 86, BANANA[4:7], "")])


# Draws a lane 100 px high of 1000 s, one pixel a second, and gives a column's rows of a colour.
LANE_ROWS = """async ([lane, atS, colour]) => {
  const lanes = await import("/static/js/viewer/trend_lanes.js");
  const context = new OffscreenCanvas(1100, 100).getContext("2d");
  const red = "#f00";
  const colours = { seizure: red, accent: red, left: red, other: red, right: "#00f", line: "#000" };
  const spectrum = (peak) => Array.from({ length: 50 }, (_, bin) => (bin === peak ? 130 : 100));
  const power = btoa(String.fromCharCode(...spectrum(10), ...spectrum(30)));
  const trends = {
    column_s: 500, start_s: [0, 500], top_hz: 25, db_offset: 100,
    power_db: [power, power], sided: true,
    least_uv: [[10, 100]], most_uv: [[100, 1000]], asymmetry: [0.2, -0.1],
    rhythmicity: [[0.8, null], [0.2, null]], least_bpm: [60, null], most_bpm: [90, null],
  };
  const made = {
    burden: () => lanes.burden([{ kind: "seizure", onset: 100, offset: 250 }]),
    score: () => lanes.score({ column_s: 2, start_s: [698, 700], level: [1, 0.5], damaged: [] }),
    spectrogram: () => lanes.spectrograms(trends)[0],
    amplitude: () => lanes.amplitude(trends, [0], ""),
  }[lane] ?? (() => lanes[lane](trends));
  context.imageSmoothingEnabled = false;
  const axis = { left: 0, right: 1000, x: (timeS) => timeS, timeAt: (x) => x };
  made().draw({ context, colours, top: 0, height: 100, ...axis, write() {} });
  const { data } = context.getImageData(atS, 0, 1, 100);
  const matches = (row) =>
    data[4 * row + 3] > 99 && colour.every((v, i) => Math.abs(data[4 * row + i] - v) < 9);
  const rows = [...Array(100).keys()].filter(matches);
  return rows.length ? [100 - 1 - rows.at(-1), 100 - rows[0]] : [];
}"""


def test_every_trend_is_drawn_to_scale(read):
    page = read()

    def heights(lane, *times_s, colour=(255, 0, 0)):
        """From the lane's foot, in percent."""
        return [page.evaluate(LANE_ROWS, [lane, at_s, colour]) for at_s in times_s]

    blue, hottest = (0, 0, 255), (252, 232, 60)
    # At 300 s, half of the last five minutes was seizure.
    assert heights("burden", 300, 600) == [[0, 50], []]
    assert heights("score", 699, 701) == [[0, 100], [0, 50]]
    assert heights("spectrogram", 50, 600, colour=hottest) == [[20, 22], [60, 62]]
    low, high = heights("amplitude", 50, 600)
    assert low + high == pytest.approx([33, 67, 67, 100], abs=1.5)
    assert heights("asymmetry", 50) + heights("asymmetry", 600, colour=blue) == [[50, 70], [40, 50]]
    assert heights("rhythmicity", 50, 600) == [[50, 90], []]
    assert heights("rhythmicity", 50, colour=blue) == [[40, 50]]
    assert heights("heartRate", 50, 600) == [[20, 50], []]
