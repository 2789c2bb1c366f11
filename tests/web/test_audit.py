"""The audit trail. This module is also the URL configuration of a later release."""

import io
import json
import re
from contextlib import redirect_stderr
from datetime import UTC, datetime

import pytest
from django.db import OperationalError, connection
from django.http import HttpResponse
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, get_resolver, path, reverse
from rest_framework.test import APIClient

from seizureweb import cli, urls
from seizureweb.audit import activities, commands, routes, subjects, trail
from seizureweb.audit.middleware import recently_recorded
from seizureweb.audit.models import Entry
from seizureweb.commands.arguments import build_parser, parse
from seizureweb.live import devices
from seizureweb.recordings.models import Patient, Recording
from tests.web.helpers import PASSWORD, edf, get, imported, post, rows


def later_view(request, recording_id):
    if request.method != "GET":
        rows = Recording.objects.filter(pk=recording_id)
        rows.delete() if request.method == "DELETE" else rows.update(name="x")
    return HttpResponse(headers={"Content-Disposition": request.GET.get("as", "inline")})


urlpatterns = [*urls.urlpatterns, path("api/later/<int:recording_id>/", later_view)]


@pytest.fixture
def recording(admin, patient):
    imported(admin, patient, {"family-name.edf": edf()})
    return patient.recordings.get()


class Since:
    """The entries added since it was last asked."""

    def __init__(self):
        self._last = 0
        self()

    def __call__(self, *fields):
        new = Entry.objects.filter(pk__gt=self._last).order_by("pk")
        found = list(new.values_list(*(fields or ("action", "subject", "patient_id"))))
        self._last = new.last().pk if found else self._last
        return found


def every_route(patterns=None, namespace=""):
    for pattern in patterns or get_resolver().url_patterns:
        if isinstance(pattern, URLResolver):
            inner = f"{pattern.namespace}:" if pattern.namespace else namespace
            yield from every_route(pattern.url_patterns, inner)
        else:
            yield namespace + (pattern.name or pattern.lookup_str), pattern


def test_every_id_in_a_url_leads_to_its_patient():
    for name, route in every_route():
        ids = [part for part in route.pattern.regex.groupindex if part.endswith(("pk", "_id"))]
        if ids:
            kind = subjects.kind_served(route.callback) if ids[0] == "pk" else ids[0][:-3]
            assert kind in subjects.KINDS, f"Add what {name} is about to subjects.KINDS."
    for kind in subjects.KINDS:
        assert subjects.patients_of([subjects.Subject(kind, 10**9)]) == {}
    named = {*routes.EXCUSED, *routes.RECORD_THEMSELVES, *routes.REPEATED_CHANGES}
    named |= routes.SUPPORTING
    assert named | {name for _, name in routes.EXCEPTIONS} <= dict(every_route()).keys()


def test_every_page_and_list_that_shows_anything_is_recorded(admin, recording):
    ids = {"patient_id": recording.patient_id, "recording_id": recording.pk}
    since, recorded = Since(), 0
    for name, route in every_route():
        wanted = set(route.pattern.regex.groupindex)
        if name in routes.EXCUSED or not wanted <= ids.keys():
            continue
        recently_recorded.clear()
        response = admin.get(reverse(name, kwargs={part: ids[part] for part in wanted}))
        data = getattr(response, "data", None) or {}
        lists = [value for value in data.values() if isinstance(value, list)]
        found = since("patient_id")
        if response.status_code == 200 and (wanted or not lists or any(lists)):
            assert found == [(recording.patient_id,)] if wanted else found, name
            recorded += 1
    assert recorded > 30


@pytest.mark.urls(__name__)
def test_a_new_route_is_recorded_with_no_work(admin, recording):
    since, address = Since(), f"/api/later/{recording.pk}/"
    admin.get(address)
    admin.get(address, {"as": "attachment"})
    admin.post(address)
    admin.delete(address)
    actions = ("view", "export", "change", "erase")
    assert since() == [(action, "recording", recording.patient_id) for action in actions]


def test_paging_through_eeg_is_one_entry_and_no_further_query(clinician, recording):
    since = Since()
    clinician.get(f"/recordings/{recording.pk}/")
    with CaptureQueriesContext(connection) as queries:
        for start_s in range(3):
            get(clinician, f"recordings/{recording.pk}/signal/", start_s=start_s)
    assert not [query for query in queries if "audit_entry" in query["sql"]]
    assert since("action", "user", "subject_id") == [("view", clinician.user.pk, recording.pk)]
    recently_recorded.clear()  # a quarter of an hour later
    get(clinician, f"recordings/{recording.pk}/signal/")
    assert len(since()) == 1


def test_reading_eeg_is_its_own_entry_after_a_thumbnail(admin, clinician, recording):
    for address in (
        f"/recordings/{recording.pk}/preview/5.svg",
        f"/api/v1/recordings/{recording.pk}/picture/?start_s=0",
        f"/api/v1/recordings/{recording.pk}/stay/marks/",
        f"/api/v1/recordings/{recording.pk}/stay/signal/?start_s=0",
        f"/api/v1/recordings/{recording.pk}/signal/",
        f"/patients/{recording.patient_id}/",
        f"/patients/{recording.patient_id}/report/",
    ) * 2:
        assert clinician.get(address).status_code == 200
    wanted = {"user": clinician.user.pk, "patient": recording.patient_id}
    assert [(e["route"], e["activity"]) for e in reversed(rows(admin, "audit/", **wanted))] == [
        ("preview", "Viewing a thumbnail of EEG"),
        ("GET picture", "Viewing a still picture of EEG"),
        ("GET stay-signal", "Reading EEG"),
        ("patient", "Viewing the patient's page"),
        ("patient-report", "Viewing the draft report"),
    ]
    page = admin.get("/audit/", wanted).text
    assert "Reading EEG" in page and "GET" not in page


def test_every_route_and_command_has_plain_words():
    wanted = []
    for name, route in every_route():
        if name in routes.EXCUSED:
            continue
        if name.startswith("api:"):
            view = route.callback
            offered = getattr(view, "actions", None) or dir(view.cls)
            methods = {"get", "post", "put", "patch", "delete"}.intersection(offered)
            wanted += [("api", f"{method.upper()} {route.name}") for method in methods]
        else:
            wanted.append(("page", name))
    with pytest.raises(SystemExit), redirect_stderr(said := io.StringIO()):
        parse(["no-such-command"])
    names = set(re.findall(r"[\w-]+", said.getvalue().partition("choose from")[2]))
    assert "ingest" in names
    names -= {*commands.EXCUSED, "inspect", "methods", "scan", "stream"}
    wanted += [("command", name) for name in names]
    lacking = [pair for pair in wanted if not activities.words_for(*pair, "view")]
    assert not lacking, "Add words for these to seizureweb/audit/activities.py."


@pytest.mark.parametrize(
    ("via", "route", "action", "words"),
    [
        ("page", "erase-patient", "erase", "Erasing a patient"),
        ("page", "erase-patient", "view", "Erasing a patient (nothing was changed)"),
        ("page", "results", "export", "Exporting results"),
        ("api", "PATCH patient-detail", "change", "Editing a patient"),
        ("api", "HEAD alarm-list", "view", "Viewing the list of alarms"),
        ("api", "POST campaign-lease", "view", "Viewing windows to label"),
        ("api", "GET long-gone", "view", "Using “long gone”"),
    ],
)
def test_the_words_claim_only_what_happened(via, route, action, words):
    assert activities.activity_of(Entry(via=via, route=route, action=action)) == words


def test_every_export_and_change_counts_and_a_mistake_is_neither(admin, recording):
    since, patient = Since(), recording.patient_id
    mark = {"recording": recording.pk, "kind": "note", "onset_s": 1, "offset_s": 2}
    for note in ("Mrs Private", "Mr Private"):
        admin.get(f"/api/v1/patients/{patient}/events/")
        annotation = post(admin, "annotations/", mark | {"note": note}).json()
    assert since() == [("export", "patient", patient), ("change", "annotation", patient)] * 2
    admin.delete(f"/api/v1/annotations/{annotation['id']}/")
    assert since() == [("change", "annotation", patient)]
    post(admin, "annotations/", mark | {"kind": "nonsense"})
    admin.post(f"/patients/{patient}/edit/", {"code": "two words"})
    assert since() == [("view", "patient", patient)]
    admin.post("/patients/new/", {"code": "p2", "time_zone": "UTC"})
    assert since() == [("change", "patient", Patient.objects.get(code="p2").pk)]
    everything = json.dumps(list(Entry.objects.values()), default=str)
    assert not any(word in everything for word in ("Private", "family", "p1", "p2", '"admin"'))


def test_a_list_names_the_patients_in_it(admin, clinician, patient):
    other = Patient.objects.create(code="p2")
    since = Since()
    rows(clinician, "patients/")
    assert since("patient_id") == [(patient.pk,)]
    rows(admin, "patients/")
    assert since("patient_id") == [(patient.pk,), (other.pk,)]
    get(clinician, "ward/notices/")
    assert not since()


def test_a_refusal_is_recorded_as_one(outsider, recording):
    since = Since()
    for address in (f"/recordings/{recording.pk}/", "/recordings/999999/", "/audit/"):
        outsider.get(address)
    APIClient().get(f"/recordings/{recording.pk}/")
    assert since("refused", "patient_id") == [(True, recording.patient_id), (True, None)]


def test_sign_ins_are_recorded_without_what_was_typed(client, clinician):
    since, user = Since(), clinician.user.pk
    for username, password in (("clinician", "wrong"), ("s3cret", "x"), ("clinician", PASSWORD)):
        client.post("/sign-in/", {"username": username, "password": password})
    client.post("/sign-out/")
    for password in ("wrong", PASSWORD):
        post(APIClient(), "tokens/", {"username": "clinician", "password": password})
    assert since("action", "user", "via") == [
        ("failed-sign-in", user, "page"),
        ("failed-sign-in", None, "page"),
        ("sign-in", user, "page"),
        ("sign-out", user, "page"),
        ("failed-sign-in", user, "api"),
        ("sign-in", user, "api"),
    ]
    assert Entry.objects.first().address == "127.0.0.1"
    assert "s3cret" not in str(list(Entry.objects.values()))


def test_a_devices_chunk_meets_none_of_it(patient, monkeypatch):
    monkeypatch.delattr(trail, "Actor")
    monkeypatch.delattr(subjects, "in_url")
    device = APIClient(headers={"Authorization": f"Bearer {devices.issue(patient, 'Bed')[1]}"})
    chunk = {"stream": "a", "number": 0, "start": "2025-03-01T00:00:00Z", "rate_hz": 256}
    samples = {"channels": ["Cz"], "samples": [list(range(256))]}
    assert post(device, "chunks/", chunk | samples).status_code == 200
    assert not Entry.objects.exists()


def test_commands_are_recorded(tmp_path, monkeypatch):
    monkeypatch.setattr(cli, "open_installation", lambda migrate: None)
    (tmp_path / "a.edf").write_bytes(edf())
    cli.main(["ingest", str(tmp_path / "a.edf"), "--patient", "p9"])
    cli.main(["export", "--patient", "P9", str(tmp_path / "events.csv")])
    with pytest.raises(SystemExit):
        cli.main(["export", "--patient", "nobody", str(tmp_path / "events.csv")])
    patient = Patient.objects.get().pk
    assert list(Entry.objects.order_by("pk").values_list("action", "route", "patient_id")) == [
        ("change", "ingest", patient),
        ("export", "export", patient),
    ]
    assert all(name in build_parser().format_help() for name in commands.EXCUSED)


def test_admins_search_it(admin, clinician, patient, settings):
    settings.TIME_ZONE = "Asia/Tokyo"
    late = datetime(2024, 5, 6, 15, 30, tzinfo=UTC)  # just after midnight there
    Entry.objects.bulk_create([Entry(at=late, action="export", via="command", route="backup")])
    clinician.get(f"/patients/{patient.pk}/")
    searches = {
        "user": ({"user": clinician.user.pk}, ["view", "sign-in"]),
        "patient": ({"patient": patient.pk}, ["view"]),
        "action": ({"action": "export"}, ["export"]),
        "days": ({"since": "2024-05-07", "until": "2024-05-07"}, ["export"]),
        "earlier": ({"until": "2024-05-06"}, []),
    }
    for query, actions in searches.values():
        assert [entry.action for entry in admin.get("/audit/", query).context["page"]] == actions
    for query, actions in searches.values():
        found = rows(admin, "audit/", **query)
        assert [e["action"] for e in found if "audit" not in e["route"]] == actions
    for query in ({"since": "0001-01-01"}, {"action": "x"}, {"user": "x"}):
        assert admin.get("/api/v1/audit/", query).status_code == 400
        assert b'role="alert"' in admin.get("/audit/", query).content


def test_the_page_says_which_user_or_device_was_changed_while_that_exists(
    admin, clinician, patient
):
    admin.patch(f"/api/v1/users/{clinician.user.pk}/", {"is_active": False}, format="json")
    device = post(admin, "devices/", {"patient": patient.pk, "name": "<b>Bed 1"}).json()
    page = admin.get("/audit/").text
    assert f"User {clinician.user.pk}</span> (clinician)" in page
    assert f"Device {device['id']}</span> (&lt;b&gt;Bed 1)" in page
    post(admin, f"patients/{patient.pk}/erase/", {"code": patient.code})
    page = admin.get("/audit/").text
    assert f"Device {device['id']}" in page and "Bed 1" not in page


def test_nothing_edits_it(admin):
    for method in (admin.post, admin.put, admin.patch, admin.delete):
        assert method("/api/v1/audit/").status_code == 405
    entry = Entry.objects.first()
    for edit in (entry.save, entry.delete, Entry.objects.all().delete, Entry.objects.update):
        with pytest.raises(TypeError, match="only added to"):
            edit()


def test_an_entry_that_cannot_be_stored_is_logged_and_tried_again(
    clinician, patient, monkeypatch, caplog
):
    def refuse(*arguments):
        raise OperationalError("database or disk is full")

    since = Since()
    with monkeypatch.context() as full:
        full.setattr(trail, "record", refuse)
        get(clinician, f"patients/{patient.pk}/")
    assert f"view of patient {patient.pk} by user {clinician.user.pk}" in caplog.text
    get(clinician, f"patients/{patient.pk}/")
    assert since() == [("view", "patient", patient.pk)]
