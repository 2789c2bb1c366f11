from analysis import spans
from labeling.campaigns import ROUND
from labeling.models import Campaign, Label, Window
from seizureweb.jobs.running import run_waiting
from seizureweb.recordings.models import Annotation
from tests.web.helpers import edf, imported, post, rows


def answer(expert, window, text):
    assert post(expert, f"windows/{window['id']}/labels/", {"answer": text}).status_code == 201


def test_the_queue_holds_the_least_certain_unannotated_windows(monitored, expert):
    queued = list(Window.objects.all())
    assert len(queued) == 10
    assert {window.recording for window in queued} == {monitored.recordings.last()}
    assert [w.confidence for w in queued] == sorted(w.confidence for w in queued)
    assert not {"score", "confidence"} & set(rows(expert, "windows/")[0])


def test_an_answered_batch_retrains_and_asks_new_questions(monitored, expert):
    first = rows(expert, "windows/", answer="")
    for window in first[:-1]:
        answer(expert, window, "background")
    run_waiting()
    assert len(rows(expert, "windows/", answer="")) == 1

    answer(expert, first[-1], "unsure")
    ROUND.enqueue(monitored, campaign_id=Campaign.objects.get().pk)
    run_waiting()
    before, after = (batch.model for batch in Campaign.objects.get().rounds.all())
    labels = set(Annotation.objects.filter(source="label").values_list("pk", flat=True))
    assert len(labels) == 9
    assert set(after.training_annotations) - set(before.training_annotations) == labels
    assert before.active and not after.active
    assert after.evaluation.figures["tested_hours"] == before.evaluation.figures["tested_hours"]

    asked = [(window["onset_s"], window["offset_s"]) for window in first]
    second = rows(expert, "windows/", answer="")
    assert [window["round"] for window in second] == [2] * 10
    assert not any(spans.overlaps((w["onset_s"], w["offset_s"]), asked) for w in second)


def test_a_label_can_be_taken_back_and_is_never_lost(monitored, expert):
    window = rows(expert, "windows/", answer="")[0]
    answer(expert, window, "seizure")
    answer(expert, window, "seizure")
    answer(expert, window, "")
    assert [label.answer for label in Label.objects.all()] == ["seizure", ""]
    assert Annotation.objects.get(source="label").superseded_at
    assert rows(expert, "windows/", answer="")[0] == window


def test_a_campaign_says_why_it_stopped_and_new_eeg_reopens_it(admin, expert, patient):
    files = {"a.edf": edf(60), "list.csv": b"file,onset,offset\na.edf,20,35\n"}
    imported(admin, patient, files, train=True)
    assert "All recorded EEG is annotated" in expert.get("/labeling/").text
    imported(admin, patient, {"b.edf": edf(60, seed=1, start=None)})
    assert rows(expert, "windows/", answer="")
    assert not Campaign.objects.get().stopped_because
