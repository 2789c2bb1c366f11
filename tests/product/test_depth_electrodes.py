import json

import pytest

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
