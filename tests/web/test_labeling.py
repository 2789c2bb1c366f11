from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone
from sklearn.metrics import cohen_kappa_score

from analysis import spans
from labeling import rounds
from labeling.campaigns import ROUND
from labeling.models import Campaign, Label, Lease, Window
from seizureweb.jobs import running
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.recordings.annotations import annotate
from seizureweb.recordings.models import Annotation
from tests.web.helpers import edf, get, imported, post, rows
from tests.web.labeling_helpers import answer, answer_batch, labeled, leased, start

ONE_SEIZURE = {"a.edf": edf(60), "list.csv": b"file,onset,offset\na.edf,20,35\n"}


def test_an_active_model_asks_only_about_unread_eeg(monitored):
    queued = list(Window.objects.all())
    assert len(queued) == 10
    assert {window.recording for window in queued} == {monitored.recordings.last()}
    assert np.diff(sorted(window.onset_s for window in queued)).min() >= 5


def test_an_answered_batch_retrains_once_and_asks_new_questions(monitored, expert):
    campaign = Campaign.objects.get()
    answer(expert, leased(expert, campaign)[0], "unsure", seconds=9999)
    ROUND.enqueue(monitored, campaign_id=campaign.pk)
    run_waiting()
    assert campaign.rounds.count() == 1

    answer_batch(expert, campaign)
    Job.objects.filter(kind__in=["labeling-round", "validate"]).update(state="queued")
    run_waiting()
    first, second = campaign.rounds.all()
    labels = {a.pk for a in Annotation.objects.filter(source="label").exclude(kind="unsure")}
    assert len(labels) == 9
    assert set(second.model.training_annotations) - set(first.model.training_annotations) == labels
    assert first.model.active and not second.model.active
    tested = [
        sum(b.model.evaluation.figures["windows"][k] for k in ("true_negatives", "false_positives"))
        for b in (first, second)
    ]
    assert tested[0] == tested[1]
    asked = [(window.onset_s, window.offset_s) for window in first.windows.all()]
    assert not any(spans.overlaps((w.onset_s, w.offset_s), asked) for w in second.windows.all())

    curve = get(expert, f"campaigns/{campaign.pk}/progress/")["rounds"]
    assert [(point["labels"], point["minutes"]) for point in curve] == [
        (0, 0),
        (9, (180 + 54) / 60),
    ]
    assert curve[1]["against_active"] == pytest.approx(curve[1]["error"] - curve[0]["error"])
    assert "against expert minutes" in expert.get(campaign.get_absolute_url()).text


def test_a_rounds_model_is_validated_on_what_it_learned_from(monitored, expert):
    campaign = Campaign.objects.get()
    while windows := leased(expert, campaign):
        answer(expert, windows[0], "background")
    running.run(Job.objects.runnable().get().pk)
    assert len(leased(expert, campaign)) == 3
    annotate(monitored.recordings.last(), "reviewed", (0, 1800), "list", None)
    run_waiting()
    hours = [batch.model.evaluation.figures["tested_hours"] for batch in campaign.rounds.all()]
    assert hours[0] == hours[1]


def test_a_label_is_never_test_data_even_once_its_file_is_reviewed(monitored, admin, expert):
    window = leased(expert, Campaign.objects.get())[0]
    answer(expert, window, "seizure")
    annotate(monitored.recordings.last(), "reviewed", (0, 3000), "list", None)
    post(admin, "evaluations/", {"patient": monitored.pk, "method": "detect"})
    run_waiting()
    latest, first = monitored.evaluations.all()
    assert latest.figures["tested_hours"] > first.figures["tested_hours"]
    assert latest.figures["seizures"] == first.figures["seizures"]


def test_a_label_can_be_taken_back_and_is_never_lost(monitored, expert):
    campaign = Campaign.objects.get()
    window = leased(expert, campaign)[0]
    for text in ("seizure", "seizure", ""):
        answer(expert, window, text)
    assert [label.answer for label in Label.objects.all()] == ["seizure", ""]
    assert Annotation.objects.get(source="label").superseded_at
    assert leased(expert, campaign)[0] == window


def test_a_dragged_seizure_labels_its_whole_span(monitored, expert):
    window = leased(expert, Campaign.objects.get())[0]
    address, at = f"windows/{window['id']}/labels/", window["onset_s"]
    assert post(expert, address, {"answer": "preictal"}).status_code == 400
    assert (
        post(
            expert, address, {"answer": "seizure", "onset_s": at + 9, "offset_s": at + 20}
        ).status_code
        == 400
    )
    answer(expert, window, "seizure", onset_s=at + 1, offset_s=1e6)
    assert labeled() == [("seizure", at + 1, Window.objects.first().recording.duration_s)]


def test_two_experts_never_hold_one_window_until_a_lease_ends(monitored, expert, colleague):
    campaign = Campaign.objects.get()
    mine, theirs = leased(expert, campaign), leased(colleague, campaign)
    assert len(mine) == len(theirs) == 3 and not [w for w in mine if w in theirs]
    assert leased(expert, campaign) == mine

    post(expert, f"windows/{mine[0]['id']}/skip/")
    assert mine[0] not in leased(expert, campaign)
    Lease.objects.update(until=timezone.now() - timedelta(seconds=1))
    assert leased(colleague, campaign) == mine
    # The first expert's late answer is kept, and the two then count as raters who disagree.
    answer(colleague, mine[1], "artifact")
    assert answer(expert, mine[1], "background")["state"] == "disputed"
    assert not labeled()


def test_raters_answer_blind_and_disagreements_are_adjudicated(simulated, admin, expert, colleague):
    campaign = start(admin, simulated, raters=2, batch_size=4, strategy="bgmm")
    windows = rows(expert, "windows/")
    mine = ["seizure", "background", "background", "artifact"]
    theirs = ["seizure", "background", "seizure", "artifact"]
    for window, text in zip(windows, mine, strict=True):
        assert (window["score"], window["labels"]) == (None, None)
        assert (
            0
            <= answer(expert, window, text, offset_s=window["offset_s"] + 4, note="<b>odd")["score"]
            <= 1
        )
    assert rows(colleague, "windows/") == windows
    assert not labeled() and not leased(expert, campaign)
    for window, text in zip(windows, theirs, strict=True):
        assert [label["author"] for label in answer(colleague, window, text)["labels"]] == [
            "expert",
            "colleague",
        ]
    assert ("seizure", windows[0]["onset_s"], windows[0]["offset_s"] + 4) in labeled()
    assert len(labeled()) == 3

    page = admin.get(f"/labeling/{campaign.pk}/adjudicate/").text
    assert f'data-window="{windows[2]["id"]}"' in page and "&lt;b&gt;odd" in page
    assert answer(admin, windows[2], "background", adjudicates=True)["answer"] == "background"
    assert len(labeled()) == 4
    agreement = get(admin, f"campaigns/{campaign.pk}/progress/")["agreement"]
    assert agreement["pairs"][0]["cohen_kappa"] == pytest.approx(cohen_kappa_score(mine, theirs))
    # Agreement is 3/4, and chance is (3² + 3² + 2²) / 8².
    assert agreement["fleiss_kappa"] == pytest.approx((3 / 4 - 22 / 64) / (1 - 22 / 64))
    assert "Fleiss" in admin.get(campaign.get_absolute_url()).text


@pytest.mark.exhaustive
def test_a_campaign_stops_at_its_budget_and_goes_on_with_a_larger_one(simulated, admin, expert):
    campaign = start(admin, simulated, batch_size=3, budget=4, strategy="random")
    for _ in range(2):
        answer_batch(expert, campaign)
    assert [batch.windows.count() for batch in campaign.rounds.all()] == [3, 1, 0]
    assert "budget is spent" in expert.get("/labeling/").text
    options = {"strategy": "uncertainty", "batch_size": 3, "budget": 6, "raters": 1}
    admin.post(f"/labeling/{campaign.pk}/change/", options)
    run_waiting()
    assert len(leased(expert, campaign)) == 2
    admin.patch(f"/api/v1/campaigns/{campaign.pk}/", {"running": False}, format="json")
    assert not leased(expert, campaign)


@pytest.mark.exhaustive
def test_a_settled_campaign_is_reopened_by_ambiguous_hours_alone(
    monitored, admin, expert, monkeypatch
):
    campaign, model, histories = (
        Campaign.objects.get(),
        monitored.trained_models.get(active=True),
        [],
    )
    monkeypatch.setattr(
        rounds, "has_settled", lambda history: histories.append(history) or len(history) == 2
    )
    answer_batch(expert, campaign)
    assert campaign.stop == "settled" and "stopped changing" in campaign.stopped_because
    assert histories == [[batch.lowest_confidence for batch in campaign.rounds.all()]]

    for doubtful, reopened in ((0, False), (50, True)):
        monkeypatch.setattr(
            rounds, "ambiguous_hours", lambda model, timeline, pool, n=doubtful: pool[:n]
        )
        post(admin, f"models/{model.pk}/activate/")
        run_waiting()
        assert bool(leased(expert, campaign)) == reopened
    assert len(histories[-1]) == 1


def test_one_known_seizure_is_enough_and_new_eeg_reopens_a_campaign(admin, expert, patient):
    imported(admin, patient, ONE_SEIZURE, train=True)
    assert "All recorded EEG is annotated" in expert.get("/labeling/").text
    imported(admin, patient, {"b.edf": edf(60, seed=1, start=None)})
    assert leased(expert, Campaign.objects.get())


def test_removing_the_recording_that_a_batch_asks_about_does_not_stall_it(monitored, admin):
    assert admin.delete(f"/api/v1/recordings/{monitored.recordings.last().pk}/").status_code == 204
    run_waiting()
    assert Campaign.objects.get().stop == "exhausted"


def test_unsure_answers_never_look_like_convergence(monitored, expert, monkeypatch):
    monkeypatch.setattr(rounds, "has_settled", lambda history: len(history) > 1)
    answer_batch(expert, campaign := Campaign.objects.get(), "unsure")
    assert (campaign.stop, campaign.rounds.count()) == ("", 2)


def test_errors_on_different_reviewed_time_are_not_compared(monitored, expert):
    annotate(monitored.recordings.last(), "reviewed", (0, 600), "reader", None)
    answer_batch(expert, campaign := Campaign.objects.get())
    first, second = get(expert, f"campaigns/{campaign.pk}/progress/")["rounds"]
    assert (first["against_active"], second["against_active"], second["test_set"]) == (0, None, 2)
    page = expert.get(campaign.get_absolute_url()).text
    assert "Tested differently" in page and "Other EEG had been reviewed." in page


@pytest.mark.parametrize(
    ("in_reviewed", "why"), [(False, ""), (True, "The reviewed EEG had other seizures marked.")]
)
@pytest.mark.exhaustive
def test_a_readers_seizure_changes_the_test_only_in_reviewed_time(
    monitored, expert, in_reviewed, why
):
    recording = monitored.recordings.first() if in_reviewed else monitored.recordings.last()
    annotate(recording, "seizure", (20, 40), "reader", None)
    answer_batch(expert, campaign := Campaign.objects.get())
    _, second = get(expert, f"campaigns/{campaign.pk}/progress/")["rounds"]
    assert (second["tested_differently"], second["against_active"] is None) == (why, in_reviewed)


def test_a_failed_round_is_shown_and_tried_again_when_an_admin_says_so(
    monitored, admin, expert, monkeypatch
):
    with monkeypatch.context() as broken:
        broken.setattr("labeling.rounds.choose", None)
        answer_batch(expert, campaign := Campaign.objects.get())
    assert "could not be picked" in expert.get("/labeling/").text
    admin.patch(f"/api/v1/campaigns/{campaign.pk}/", {"running": True}, format="json")
    run_waiting()
    assert "Label 10 windows" in expert.get("/labeling/").text


@pytest.mark.exhaustive
def test_fewer_raters_settle_a_batch_and_an_undo_outlives_the_budget(simulated, admin, expert):
    campaign = start(admin, simulated, raters=2, batch_size=2, budget=2)
    answer_batch(expert, campaign)
    assert not labeled()
    admin.patch(f"/api/v1/campaigns/{campaign.pk}/", {"raters": 1}, format="json")
    run_waiting()
    assert (len(labeled()), Campaign.objects.get().stop) == (2, "budget")
    answer(expert, window := rows(expert, "windows/")[0], "")
    assert [offered["id"] for offered in leased(expert, campaign)] == [window["id"]]
