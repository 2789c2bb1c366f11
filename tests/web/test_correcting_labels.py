"""Two raters and an adjudicator, who slip, overlap and change their minds."""

import html
import json
import re

import pytest

from labeling.models import Campaign, Window
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.models import Alarm
from seizureweb.recordings.annotations import annotate, supersede
from seizureweb.recordings.models import Annotation
from tests.web.helpers import get, post, rows
from tests.web.labeling_helpers import answer, answer_batch, labeled, leased, start


@pytest.fixture
def campaign(monitored):
    Campaign.objects.update(raters=2)
    return Campaign.objects.get()


@pytest.fixture
def windows(campaign, expert):
    return rows(expert, "windows/")


def both(expert, colleague, window, mine, theirs):
    answer(expert, window, mine)
    return answer(colleague, window, theirs)


def links(client, campaign, query=""):
    page = client.get(f"/labeling/{campaign.pk}/answers/{query}").text
    return [(int(pk), kind) for pk, kind in re.findall(r'href="/windows/(\d+)/(\w+)/"', page)]


def decision_on(page):
    return json.loads(re.search(r'id="decision"[^>]*>(.*?)</script>', page.text)[1])


def test_a_rater_reopens_their_own_and_an_adjudicator_any(
    campaign, windows, expert, colleague, admin
):
    settled, waiting = windows[:2]
    both(expert, colleague, settled, "artifact", "artifact")
    answer(expert, waiting, "seizure", offset_s=waiting["offset_s"] + 3, note="<i>a slip")
    one, two = settled["id"], waiting["id"]
    assert links(expert, campaign) == [(two, "answer"), (one, "answer"), (one, "ruling")]
    assert links(admin, campaign) == [(one, "ruling")]
    assert not links(admin, campaign, "?show=mine")
    assert "&lt;i&gt;a slip" in expert.get(f"/labeling/{campaign.pk}/answers/").text
    for address in ("answer", "ruling"):  # the colleague has yet to answer it blind
        assert "a slip" not in colleague.get(f"/windows/{two}/{address}/", follow=True).text

    draft = decision_on(expert.get(f"/windows/{two}/answer/"))["draft"]
    assert (draft["note"], draft["offset_s"]) == ("<i>a slip", waiting["offset_s"] + 3)
    assert answer(expert, settled, "background")["state"] == "disputed"
    answer(admin, settled, "seizure", adjudicates=True)
    after = admin.get(f"/labeling/{campaign.pk}/adjudicate/?after={one}", follow=True).text
    assert f'<a href="/windows/{one}/ruling/">Change it</a>' in after
    answer(admin, settled, "background", adjudicates=True)
    assert [kind for kind, *_ in labeled()] == ["background"]
    assert answer(admin, settled, "", adjudicates=True)["state"] == "disputed"
    assert not labeled() and Window.objects.get(pk=one).labels.count() == 6


def test_a_second_adjudicator_is_told_and_may_overrule(windows, expert, colleague, admin):
    both(expert, colleague, window := windows[0], "artifact", "background")
    first = answer(admin, window, "artifact", adjudicates=True)["labels"][-1]
    address, ruling = f"windows/{window['id']}/labels/", {"answer": "unsure", "adjudicates": True}
    reply = post(expert, address, ruling)
    assert (reply.status_code, reply.json()["ruling"]) == (409, first["id"])
    assert reply.json()["detail"] == "admin has ruled on this window meanwhile: Artifact."
    assert labeled()[0][0] == "artifact"

    for _ in range(2):  # the second as if the reply were lost
        second = answer(expert, window, "unsure", adjudicates=True, overrules=first["id"])
    assert (second["answer"], len(second["labels"])) == ("unsure", 4)
    assert post(admin, address, ruling | {"answer": "artifact"}).status_code == 409
    again = answer(
        admin, window, "artifact", adjudicates=True, overrules=second["labels"][-1]["id"]
    )
    assert again["answer"] == "artifact"


def test_kappa_is_of_blind_answers_and_outlives_the_second_rater(
    campaign, windows, expert, colleague, admin
):
    said = [("seizure", "seizure"), ("background", "background"), ("seizure", "background")]
    for window, pair in zip(windows, said, strict=False):
        both(expert, colleague, window, *pair)
    answer(colleague, windows[2], "")
    assert answer(colleague, windows[2], "seizure")["state"] == "settled"
    admin.patch(f"/api/v1/campaigns/{campaign.pk}/", {"raters": 1}, format="json")
    agreement = get(admin, f"campaigns/{campaign.pk}/progress/")["agreement"]
    # They agree on 2 of 3. Chance is 4/9 by each rater's own shares, and 1/2 by the common ones.
    assert agreement["pairs"][0]["cohen_kappa"] == pytest.approx(0.4)
    assert (agreement["fleiss_kappa"], agreement["segments"]) == (pytest.approx(1 / 3), 3)
    assert "0.40, over 3 windows" in admin.get(campaign.get_absolute_url()).text


@pytest.mark.parametrize(
    ("mine", "theirs", "expected"),
    [
        ((-3, 4), (0, 0), (-3, 4)),
        ((-3, 0), (0, 5), (-3, 5)),
        ((-3, 4), (-1, 8), (-3, 8)),
        ((0.5, 0), (0, 0), (0.5, 0)),
    ],
)
def test_every_edge_is_one_that_a_rater_chose(windows, expert, colleague, mine, theirs, expected):
    window = windows[0]
    for rater, (early, late) in ((expert, mine), (colleague, theirs)):
        answer(
            rater,
            window,
            "seizure",
            onset_s=window["onset_s"] + early,
            offset_s=window["offset_s"] + late,
        )
    assert labeled() == [
        ("seizure", window["onset_s"] + expected[0], window["offset_s"] + expected[1])
    ]


def test_a_ruling_for_a_seizure_keeps_the_raters_edges(campaign, windows, expert, colleague, admin):
    window, edges = windows[0], (windows[0]["onset_s"], windows[0]["offset_s"] + 2)
    answer(expert, window, "seizure", offset_s=edges[1])
    answer(colleague, window, "background")
    draft = decision_on(admin.get(f"/labeling/{campaign.pk}/adjudicate/"))["draft"]
    assert (draft["onset_s"], draft["offset_s"]) == edges
    answer(admin, window, "seizure", adjudicates=True)
    assert labeled() == [("seizure", *edges)]


def test_the_curve_keeps_what_each_model_learned_from(campaign, windows, expert, colleague, admin):
    for number, window in enumerate(windows):
        both(expert, colleague, window, "background", "artifact" if number < 4 else "background")
    run_waiting()
    for window in windows[:5]:
        answer(admin, window, "artifact", adjudicates=True, seconds=60)
    curve = get(admin, f"campaigns/{campaign.pk}/progress/")["rounds"]
    assert [(p["labels"], p["windows"], p["minutes"]) for p in curve] == [(0, 0, 0), (6, 6, 0)]


def test_a_confirmed_seizure_takes_a_window_out_of_the_queue(monitored, expert, clinician):
    campaign, window = Campaign.objects.get(), Window.objects.first()
    alarm = Alarm.objects.filter(recording=window.recording, state="unreviewed").first()
    Window.objects.filter(pk=window.pk).update(
        onset_s=alarm.onset_s + 1, offset_s=alarm.onset_s + 3
    )
    assert (shown := leased(expert, campaign)[0])["id"] == window.pk
    post(clinician, f"alarms/{alarm.pk}/verdicts/", {"decision": "confirmed"})
    assert window.pk not in [each["id"] for each in leased(expert, campaign)]

    assert answer(expert, shown, "background")["state"] == "withdrawn"
    assert not labeled() and "Not used" in expert.get(f"/labeling/{campaign.pk}/answers/").text
    post(clinician, f"alarms/{alarm.pk}/verdicts/", {"decision": "rejected"})
    assert [kind for kind, *_ in labeled()] == ["background"]


def test_a_batch_ends_when_its_last_window_is_withdrawn_and_that_can_be_undone(monitored, expert):
    campaign, (*others, last) = Campaign.objects.get(), Window.objects.all()
    for window in others:
        answer(expert, {"id": window.pk}, "artifact")
    mark = annotate(last.recording, "seizure", last.span, "reader", None)
    assert Job.objects.filter(kind="labeling-round", state="queued").count() == 1
    supersede(last.recording, Annotation.objects.filter(pk=mark.pk))
    run_waiting()
    assert [each["id"] for each in leased(expert, campaign)] == [last.pk]


@pytest.mark.exhaustive
def test_going_on_with_a_spent_budget_asks_for_more_and_learns_corrections(
    monitored, admin, expert
):
    Campaign.objects.update(budget=10)
    answer_batch(expert, campaign := Campaign.objects.get())
    form = {"strategy": "default", "batch_size": 10, "budget": 10, "raters": 1, "action": "resume"}

    def go_on():
        page = admin.post(f"/labeling/{campaign.pk}/change/", form, follow=True).text
        run_waiting()
        campaign.refresh_from_db()
        return "Raise it below to go on" in page, campaign.stop, campaign.rounds.count()

    assert go_on() == (True, "budget", 2)
    admin.patch(f"/api/v1/campaigns/{campaign.pk}/", {"running": False}, format="json")
    assert go_on()[1:] == ("budget", 2)
    answer(expert, rows(expert, "windows/")[0], "artifact")
    assert "has not learned 1 later answer" in admin.get(campaign.get_absolute_url()).text
    assert go_on() == go_on() == (True, "budget", 3)
    assert "later answer" not in admin.get(campaign.get_absolute_url()).text


def test_campaigns_can_be_told_apart_and_their_page_follows_them(monitored, admin):
    reply = post(
        admin, "campaigns/", {"patient": monitored.pk, "method": "detect", "strategy": "bgmm"}
    )
    address = f"/labeling/{reply.json()['id']}/"
    asks = html.unescape(re.search(r'id="campaign" hx-get="(.*?)"', admin.get(address).text)[1])
    assert admin.get(asks).status_code == 204
    run_waiting()
    assert "Label 10 windows" in admin.get(asks).text
    for page in ("/labeling/", f"/patients/{monitored.pk}/models/"):
        text = admin.get(page).text
        assert "Default (uncertain and varied)" in text and "BGMM as published" in text
        assert all(f"{campaign}, detection" in text for campaign in Campaign.objects.all())


def test_a_model_that_lacks_reviewed_time_says_so_and_what_to_do(simulated, admin):
    first = simulated.recordings.first()
    for recording in simulated.recordings.all():
        supersede(recording, recording.annotations.filter(kind="reviewed"))
    annotate(first, "background", (0, 120), "label", None)
    page = admin.get(start(admin, simulated).rounds.get().model.get_absolute_url()).text
    assert "nobody has marked as reviewed" in page and "train a new model</a>" in page
    assert "needs reviewed EEG to try it on" in page
    assert "second seizure" not in page and "takes a marked seizure" not in page


def test_a_stored_note_no_longer_calls_training_seizures_held_out(monitored, admin):
    model = monitored.trained_models.get(active=True)
    model.description["learned"]["notes"] = [
        "It needs 0.9, which every held-out seizure passed well."
    ]
    model.save()
    page = admin.get(model.get_absolute_url()).text
    assert "passed well" not in page and "every seizure that it was trained on" in page
