"""The pages and API of cohorts."""

import re

from django.utils.html import strip_tags

from seizureweb.audit.models import Entry
from seizureweb.recordings.models import Cohort, Patient
from tests.web.helpers import edf, form_on, get, imported, post


def text_of(page):
    return re.sub(r"\s+", " ", strip_tags(page.text.replace("</td>", " ")))


def test_a_cohort_is_made_counted_changed_and_deleted_on_its_pages(admin, patient):
    other = Patient.objects.create(code="sim", simulated=True)
    imported(admin, patient, {"a.edf": edf(), "l.csv": b"file,onset,offset\na.edf,1,9"})
    imported(admin, other, {"b.edf": edf(seconds=20, seed=1)})
    page = admin.post(
        "/cohorts/new/", {"name": "A", "patients": [patient.pk, other.pk]}, follow=True
    )
    assert "p1 Ward 3 1 30 s 30 s 1 " in text_of(page)
    assert "2 patients 1 simulated 2 50 s 30 s 1 " in text_of(page)
    assert "A 1 simulated 2 2 50 s 30 s 1 " in text_of(admin.get("/cohorts/"))
    assert "exists already" in admin.post("/cohorts/new/", {"name": "a"}).text

    address = (cohort := Cohort.objects.get()).get_absolute_url()
    opened_before = form_on(admin.get(f"{address}edit/"))
    admin.post(f"/patients/{other.pk}/cohorts/{cohort.pk}/leave/")
    assert Entry.objects.latest("pk").patient_id == other.pk
    admin.post(f"{address}edit/", opened_before | {"name": "B"})
    assert list(Cohort.objects.get(name="B").patients.all()) == [patient]

    admin.post(f"{address}remove/")
    assert Cohort.objects.exists()
    admin.post(f"{address}remove/", {"confirm": "on"})
    assert not Cohort.objects.exists() and patient.recordings.count() == 1


def test_the_api_does_the_same(admin, patient):
    cohort = post(admin, "cohorts/", {"name": "A", "patients": [patient.pk]}).json()
    for wrong in ({"name": "a"}, {"name": "<i>"}, {"name": "B", "patients": [10**30]}):
        assert post(admin, "cohorts/", wrong).status_code == 400
    address = f"cohorts/{cohort['id']}/"
    admin.patch(f"/api/v1/{address}", {"name": "a"}, format="json")
    assert get(admin, address) == cohort | {"name": "a", "patients": [patient.pk]}
    assert admin.delete(f"/api/v1/{address}").status_code == 204
    assert not Cohort.objects.exists() and Patient.objects.exists()
