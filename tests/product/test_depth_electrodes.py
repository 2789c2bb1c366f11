import json

import pytest
from playwright.sync_api import expect

from tests.needs import DATA

FIELD = DATA / "formats" / "field"


@pytest.mark.realdata
@pytest.mark.parametrize("folder", ["seeg_letter_shafts", "underscore_ref"])
def test_three_of_three_seizures_are_caught_whatever_the_names(installation, folder):
    installation.run("ingest", FIELD / folder, "--patient", "p")
    figures = json.loads(
        installation.run("evaluate", "--patient", "p", "--method", "detect", "--json")
    )
    assert (figures["caught"], figures["seizures"]) == (3, 3)
    assert figures["unused_channels"] == figures["left_out"] == figures["degraded"] == []


@pytest.mark.realdata
def test_every_command_names_the_brain_channels_that_it_does_not_use(installation):
    installation.run("ingest", FIELD / "underscore_ref", "--patient", "p")
    method = ("--method", "detect", "--set", "channels=Fp1-F3")
    for command in (
        ("evaluate", *method),
        ("train", *method),
        ("activate", "--model", 1),
        ("score",),
        ("compare",),
        ("study", "--name", "label-complexity", *method),
    ):
        said = installation.attempt(*command, "--patient", "p").stderr
        assert "Brain channels not used" in said and ": Fp2-Ref, F4-Ref." in said, command


@pytest.mark.realdata
@pytest.mark.browser
def test_contacts_open_by_shaft_at_a_gain_of_their_own_and_a_shaft_is_retyped(installation, visit):
    installation.run("ingest", FIELD / "seeg_letter_shafts" / "day1.edf", "--patient", "depth")
    installation.run("ingest", FIELD / "night.edf", "--patient", "scalp")
    with installation.serving() as server:
        page = visit(server, "admin")
        gain = page.get_by_label("Sensitivity")

        def open_eeg(number):
            page.goto(f"/recordings/{number}/")
            page.locator(f".viewer[data-recording='{number}']").wait_for()

        def choose_gain(value):
            with page.expect_response("**/users/me/viewer/"):
                gain.select_option(value)

        open_eeg(2)
        choose_gain("5")
        open_eeg(1)
        expect(page.get_by_label("Montage", exact=True)).to_have_value("shafts")
        assert int(gain.input_value()) >= 20
        choose_gain("150")
        for number, kept in ((2, "5"), (1, "150")):
            open_eeg(number)
            expect(gain).to_have_value(kept)

        page.goto("/recordings/1/details/")
        page.get_by_label("Channels to set").select_option(label="T1 to T8")
        page.get_by_label("Their type").select_option("EMG")
        page.get_by_role("button", name="Set", exact=True).click()
        page.get_by_role("button", name="Save corrections").click()
        expect(page.get_by_text("(not EEG): T1, T2, T3, T4, T5, T6, T7, T8.")).to_be_visible()
