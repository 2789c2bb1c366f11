import pytest

from labeling import activating, rounds
from labeling.comparing import shortfall
from labeling.models import Campaign
from seizureweb.audit.models import Entry
from seizureweb.jobs import running
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.models import TrainedModel
from seizureweb.recordings.annotations import annotate
from tests.web.helpers import post
from tests.web.labeling_helpers import answer, answer_batch, leased


@pytest.fixture
def weak(monitored):
    """The active model, with figures that any other beats."""
    model = monitored.trained_models.get(active=True)
    model.evaluation.figures |= {"caught": 0, "false_alarms": 999, "balanced_accuracy": 0.5}
    model.evaluation.save()
    return model


@pytest.fixture
def campaign(weak, admin):
    address = f"/api/v1/campaigns/{Campaign.objects.get().pk}/"
    assert admin.patch(address, {"auto_activate": True}, format="json").json()["auto_activate"]
    return Campaign.objects.get()


def active():
    return TrainedModel.objects.get(active=True)


def test_it_is_off_unless_someone_sets_it(weak, expert):
    answer_batch(expert, Campaign.objects.get())
    assert active() == weak


def test_a_model_that_is_no_worse_is_activated_audited_and_undone(campaign, weak, admin, expert):
    answer_batch(expert, campaign)
    new = campaign.rounds.last().model
    assert active() == new != weak and new.traces.exists()
    entry = Entry.objects.get(via="campaign")
    assert (entry.subject, entry.subject_id, entry.patient_id) == ("model", new.pk, new.patient_id)
    assert "A labeling campaign" in admin.get("/audit/").text
    for page in (campaign.get_absolute_url(), f"/patients/{new.patient_id}/models/"):
        assert f'name="model" value="{new.pk}">Undo' in admin.get(page).text

    undo = f"/labeling/{campaign.pk}/undo-activation/"
    admin.post(undo, {"model": weak.pk})  # from a page that shows an earlier activation
    assert active() == new
    admin.post(undo, {"model": new.pk})
    assert (active(), active().activated_by) == (weak, admin.user)
    assert post(admin, f"campaigns/{campaign.pk}/undo-activation/").status_code == 400
    answer_batch(expert, campaign)
    assert active() == weak and not campaign.auto_activate
    assert "Activated by the campaign, and undone" in admin.get(campaign.get_absolute_url()).text


def test_figures_from_another_test_activate_nothing(campaign, weak, admin, expert):
    annotate(weak.patient.recordings.last(), "reviewed", (0, 600), "reader", None)
    answer_batch(expert, campaign)
    assert active() == weak
    assert "Left inactive. It was tested differently" in admin.get(campaign.get_absolute_url()).text


@pytest.mark.parametrize(
    ("figure", "value", "why"),
    [
        ("caught", 0, ""),
        ("caught", -1, "It caught fewer seizures."),
        ("false_alarms", 1000, "It raised more false alarms."),
        ("balanced_accuracy", 0.499, "Its balanced error is higher."),
    ],
)
def test_any_one_worse_figure_keeps_a_model_inactive(weak, figure, value, why):
    other = active()
    other.evaluation.figures[figure] = value
    assert shortfall(other, weak) == why


class Killed(BaseException):
    pass


@pytest.mark.parametrize(
    "moment", [(rounds, "_decide"), (rounds, "review_batch"), (activating, "activate")]
)
@pytest.mark.exhaustive
def test_a_worker_killed_in_a_round_leaves_one_model_batch_and_activation(
    campaign, expert, monkeypatch, moment
):
    while windows := leased(expert, campaign):
        answer(expert, windows[0], "background")

    def die(*arguments):
        raise Killed

    with monkeypatch.context() as dying, pytest.raises(Killed):
        dying.setattr(*moment, die)
        while job := Job.objects.runnable().first():
            running.run(job.pk)
    assert Job.objects.filter(state="running").update(state="queued") == 1  # as recovery does
    run_waiting()
    assert [batch.windows.count() for batch in campaign.rounds.all()] == [10, 10]
    assert TrainedModel.objects.filter(personalized=True).count() == 2
    assert active() == campaign.rounds.last().model
    assert Entry.objects.filter(via="campaign").count() == 1
