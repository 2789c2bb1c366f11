"""What is said when a model falls short: lost channels, chance, and the score's reliability."""

from argparse import Namespace

import pytest

from analysis.errors import InputError
from analysis.targets import PredictionTarget
from seizureweb.commands import activate, score, train
from seizureweb.commands.arguments import parse
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.models import Alarm, Evaluation, TrainedModel
from tests.web.helpers import edf, get, imported, post, rows, tab

SHORT = {"preictal_min": 5, "occurrence_min": 5, "postictal_min": 1, "margin_min": 1}


def test_a_recording_without_a_channel_is_scored_and_called_degraded(monitored, admin, capsys):
    imported(admin, monitored, {"odd.edf": edf(60, labels=("F7", "T7"))})
    model, odd = monitored.trained_models.get(active=True), monitored.recordings.get(name="odd.edf")
    times = {"onset_s": 5, "offset_s": 20, "raised_s": 10, "peak": 1}
    alarm = Alarm.objects.create(recording=odd, model=model, purpose="detection", **times)
    said = "Degraded: scored without F8-T8."
    assert said in admin.get(tab(monitored, "recordings")).text
    assert said in admin.get(alarm.get_absolute_url()).text
    assert get(admin, f"alarms/{alarm.pk}/")["missing_channels"] == ["F8-T8"]
    score.run(parse(["score", "--patient", "sim"]))
    assert f"odd.edf: {said}" in capsys.readouterr().err

    both = {"channels": "F7-T7,F8-T8"}
    post(admin, "evaluations/", {"patient": monitored.pk, "method": "detect", "settings": both})
    run_waiting()
    evaluation = rows(admin, "evaluations/")[0]
    assert evaluation["degraded"] == [{"recording": odd.pk, "missing_channels": ["F8-T8"]}]
    assert "Degraded: 1 recording" in evaluation["summary"]

    evaluation = model.evaluation
    evaluation.details["calibration"] = [{"score": 0.05, "observed": 0.1, "windows": 7}]
    evaluation.save()
    assert "Reliability of the score" in admin.get(model.get_absolute_url()).text


@pytest.mark.parametrize(
    ("p_value", "said"), [(0.01, ""), (0.05, "does not beat chance"), (None, "could not be tested")]
)
def test_only_a_significant_predictor_is_free_of_doubt(p_value, said):
    model = TrainedModel(purpose="prediction", evaluation=Evaluation(figures={"p_value": p_value}))
    assert said in summaries.doubt(model) and bool(said) == bool(summaries.doubt(model))


@pytest.fixture
def doubtful(admin, patient):
    """With one seizure, a predictor cannot be validated."""
    files = {"a.edf": edf(1200), "list.csv": b"file,onset,offset\na.edf,1100,1130\n"}
    imported(admin, patient, files)
    body = {"patient": patient.pk, "method": "advisory-svm", "settings": SHORT, "activate": True}
    assert post(admin, "models/", body).status_code == 202
    run_waiting()
    return patient.trained_models.get(personalized=True)


def is_active(model):
    return TrainedModel.objects.get(pk=model.pk).active


def test_a_job_leaves_a_doubtful_predictor_inactive_and_the_page_asks(doubtful, admin):
    job, reason = Job.objects.get(kind="train"), summaries.doubt(doubtful)
    assert job.state == "done" and "left inactive" in job.outcome and reason in job.outcome
    address = f"/models/{doubtful.pk}/activate/"
    assert reason in admin.post(address).text and not is_active(doubtful)
    admin.post(address, {"confirm": ""})
    assert is_active(doubtful)
    patient = doubtful.patient.get_absolute_url()
    for page in (doubtful.get_absolute_url(), f"{patient}models/", f"{patient}report/"):
        assert reason in admin.get(page).text
    assert "Risk: not shown to beat chance" in admin.get(patient).text


def test_the_api_needs_confirm(doubtful, admin):
    refusal = post(admin, f"models/{doubtful.pk}/activate/")
    assert refusal.status_code == 409 and '"confirm": true' in refusal.json()["detail"]
    assert post(admin, f"models/{doubtful.pk}/activate/", {"confirm": True}).json()["active"]


def test_the_commands_need_confirm(doubtful):
    training = {"method": "advisory-svm", "settings": SHORT.items(), "activate": True}
    for command, given in ((train, training), (activate, {"model": doubtful.pk})):
        active = list(TrainedModel.objects.filter(active=True))
        with pytest.raises(InputError, match="--confirm"):
            command.run(Namespace(patient="p1", confirm=False, **given))
        assert list(TrainedModel.objects.filter(active=True)) == active
        command.run(Namespace(patient="p1", confirm=True, **given))
        assert list(TrainedModel.objects.filter(active=True)) != active


@pytest.mark.parametrize("first_release", [False, True])
def test_a_model_outlives_the_renaming_of_a_setting(doubtful, admin, first_release):
    post(admin, f"models/{doubtful.pk}/activate/", {"confirm": True})
    run_waiting()
    overview = f"patients/{doubtful.patient_id}/overview/"
    before = get(admin, overview)
    assert before["models"][0]["traces"][0]["level"]

    settings = doubtful.description["settings"]
    settings["its_former_name"] = settings.pop("svm_c")
    if first_release:
        del doubtful.description["target"]
    doubtful.save(update_fields=["description"])
    doubtful.traces.all().delete()
    score.run(parse(["score", "--patient", doubtful.patient.code]))
    assert get(admin, overview) == before
    assert doubtful.target == PredictionTarget(300, 300, 300, 60, 60)
    for page in (doubtful.patient, doubtful):
        assert admin.get(page.get_absolute_url()).status_code == 200
    assert get(admin, f"models/{doubtful.pk}/preview/?point=0.9")
