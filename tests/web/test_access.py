import pytest
from django.core.management import call_command
from rest_framework.test import APIClient

from labeling.models import Campaign, Window
from seizureweb.modeling.models import Alarm
from tests.web.helpers import edf, get, imported, post, rows, tab

LISTS = ("patients", "recordings", "annotations", "models", "evaluations", "alarms", "campaigns")


def addresses(patient):
    recording, alarm = patient.recordings.first(), Alarm.objects.first()
    return [
        *(f"/patients/{patient.pk}/{tail}" for tail in ("", "jobs/")),
        *(f"/alarms/{alarm.pk}/{tail}" for tail in ("", "next/")),
        f"/recordings/{recording.pk}/",
        *(f"/api/v1/patients/{patient.pk}/{tail}" for tail in ("", "overview/")),
        *(f"/api/v1/recordings/{recording.pk}/{tail}" for tail in ("", "signal/")),
        f"/api/v1/annotations/{recording.annotations.first().pk}/",
        f"/api/v1/models/{patient.trained_models.first().pk}/",
        f"/api/v1/evaluations/{patient.evaluations.first().pk}/",
        f"/api/v1/alarms/{alarm.pk}/",
        f"/api/v1/campaigns/{Campaign.objects.get().pk}/",
    ]


def test_only_the_care_team_sees_a_patient(monitored, clinician, expert, outsider):
    for address in addresses(monitored):
        assert clinician.get(address).status_code in (200, 302), address
        assert outsider.get(address).status_code == 404, address
        anonymous = APIClient().get(address)
        assert anonymous.status_code == 401 or anonymous.url.startswith("/sign-in/"), address
    for name in LISTS:
        assert rows(clinician, f"{name}/")
        assert not rows(outsider, f"{name}/")
    for page in ("/patients/", "/alarms/"):
        assert b">sim<" in clinician.get(page).content
        assert b">sim<" not in outsider.get(page).content
    verdict = {"decision": "confirmed"}
    assert (
        post(outsider, f"alarms/{Alarm.objects.first().pk}/verdicts/", verdict).status_code == 404
    )

    window = Window.objects.first()
    expert.user.teams.clear()
    assert expert.get(f"/labeling/{window.round.campaign_id}/").status_code == 404
    assert post(expert, f"windows/{window.pk}/labels/", {"answer": "seizure"}).status_code == 404


def test_each_role_does_only_its_own_work(monitored, clinician, expert):
    alarm, window, model = (
        Alarm.objects.first(),
        Window.objects.first(),
        monitored.trained_models.get(active=True),
    )
    assert post(expert, f"alarms/{alarm.pk}/verdicts/", {"decision": "rejected"}).status_code == 403
    assert post(clinician, f"windows/{window.pk}/labels/", {"answer": "seizure"}).status_code == 403
    for client in (clinician, expert):
        for path in ("patients/", "uploads/", "models/", "users/", f"models/{model.pk}/activate/"):
            assert post(client, path, {}).status_code == 403, path
        for page in ("/people/", "/jobs/", "/patients/new/", f"/patients/{monitored.pk}/train/"):
            assert client.get(page).status_code == 403, page


def test_only_admins_see_file_names_and_nobody_sees_header_names(admin, clinician, patient):
    content = bytearray(edf())
    content[8:24] = b"X F X Surname_A "
    imported(admin, patient, {"family-name.edf": bytes(content)})
    recording = patient.recordings.get()
    for address in (
        tab(patient, "recordings"),
        f"/recordings/{recording.pk}/",
        "/api/v1/recordings/",
        f"/api/v1/patients/{patient.pk}/overview/",
    ):
        assert b"family-name" in admin.get(address).content
        assert b"family-name" not in clinician.get(address).content
        assert b"Surname" not in admin.get(address).content


def test_markup_in_a_file_name_stays_text(admin, patient):
    imported(admin, patient, {"<img src=x>.edf": edf()})
    page = admin.get(tab(patient, "recordings")).content
    assert b"&lt;img src=x&gt;" in page
    assert b"<img src=x>" not in page


@pytest.mark.parametrize("code", ["P1", "two words", "", "../x"])
def test_a_patient_code_is_unique_and_plain(admin, patient, code):
    assert "code" in post(admin, "patients/", {"code": code}).json()
    assert b"errorlist" in admin.post("/patients/new/", {"code": code, "time_zone": "UTC"}).content


def test_health_and_schema_need_no_sign_in(client, tmp_path):
    assert client.get("/healthz").json() == {"status": "ok"}
    assert "/api/v1/alarms/{id}/verdicts/" in get(client, "schema/", format="json")["paths"]
    call_command("spectacular", validate=True, fail_on_warn=True, file=tmp_path / "schema.yml")


def test_no_migration_is_missing():
    call_command("makemigrations", check=True, dry_run=True)
