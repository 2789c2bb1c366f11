"""The other tests are equal to this run, so it must hold all that was sent, and real results."""

from tests.hardship.faults import day
from tests.hardship.faults.results import digest


def test_the_undisturbed_day_keeps_all_it_was_given(reference, installation):
    end = reference["stream"]
    sent = [path.read_bytes() for path in (installation.folder / "files").glob("*.edf")]
    stored = {checksum for _, checksum in end["files"]}
    assert len(sent) == 3 and set(map(digest, [*sent, day.STREAM_UV.tobytes()])) <= stored
    decisions = [verdict["decision"] for verdict in end["review_verdict"]]
    assert decisions == ["confirmed", "unsure", "rejected"]
    assert [label["window_id"] for label in end["labeling_label"]] == list(range(1, 11))
    assert len(end["live_storedchunk"]) == day.CHUNKS


def test_the_undisturbed_day_has_every_kind_of_result(reference):
    end = reference["stream"]
    assert {job["state"] for job in end["jobs"]} == {"done"}
    assert len(end["modeling_windowset"]) == 3 + 3  # the general detector's, and the others'
    assert len(end["modeling_trainedmodel"]) == 1 + 2 and len(end["modeling_evaluation"]) == 3
    assert len(end["modeling_scoretrace"]) == 4 + 4
    assert {window["round_id"] for window in end["labeling_window"]} == {1, 2}
    assert sum(alarm["live"] for alarm in end["modeling_alarm"]) == 1
    assert not any(stage["scratch"] for stage in reference.values())
