"""Campaigns, as admins and experts reach them through the API."""

from labeling.models import Campaign
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.recordings.models import Annotation
from tests.web.helpers import post


def start(admin, patient, method="detect", **options):
    reply = post(admin, "campaigns/", {"patient": patient.pk, "method": method, **options})
    assert reply.status_code == 201, reply.content
    run_waiting()
    assert not Job.objects.exclude(state="done").exists(), Job.objects.values("outcome")
    return Campaign.objects.get(pk=reply.json()["id"])


def leased(expert, campaign):
    return post(expert, f"campaigns/{campaign.pk}/lease/").json()["windows"]


def answer(expert, window, text, **more):
    reply = post(expert, f"windows/{window['id']}/labels/", {"answer": text, **more})
    assert reply.status_code == 201, reply.content
    return reply.json()


def answer_batch(expert, campaign, text="background"):
    while windows := leased(expert, campaign):
        answer(expert, windows[0], text, seconds=6)
    run_waiting()
    campaign.refresh_from_db()


def labeled():
    return list(
        Annotation.objects.current()
        .filter(source="label")
        .values_list("kind", "onset_s", "offset_s")
    )
