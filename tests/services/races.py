"""Threads that do the same thing at the same moment. It runs inside an installation's `shell`."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

from axes.models import AccessAttempt
from django.db import connection, transaction
from django.db.models import F
from django.test import RequestFactory
from rest_framework.test import APIRequestFactory, force_authenticate

from analysis.errors import InputError
from labeling.labels import give_label
from labeling.leases import lease
from labeling.models import Campaign, Label, Window
from seizureweb.accounts.api import TeamViewSet
from seizureweb.accounts.forms import TeamForm
from seizureweb.accounts.lockout import user_with
from seizureweb.accounts.models import CareTeam, User
from seizureweb.db.transactions import for_new_patient
from seizureweb.jobs.models import Job
from seizureweb.jobs.running import claim
from seizureweb.modeling.actions import activate
from seizureweb.modeling.job_kinds import SCORE
from seizureweb.modeling.models import Alarm, TrainedModel
from seizureweb.modeling.scoring.offline import score
from seizureweb.recordings.cohorts import join_cohort
from seizureweb.recordings.importing import uploads
from seizureweb.recordings.models import Annotation, Patient, Upload
from seizureweb.recordings.seizures.record import seizures_at
from seizureweb.review.alarms.verdicts import judge
from seizureweb.web.editing import submit


def together(act, subjects):
    """Each query dawdles, so that whatever can interleave does. A refusal gives None."""
    subjects = list(subjects)
    barrier = threading.Barrier(len(subjects))

    def dawdle(execute, *query):
        time.sleep(0.002)
        return execute(*query)

    def one(subject):
        try:
            connection.ensure_connection()
            barrier.wait()
            with connection.execute_wrapper(dawdle):
                return act(subject)
        except InputError:
            return None
        finally:
            connection.close()

    with ThreadPoolExecutor(len(subjects)) as pool:
        return list(pool.map(one, subjects))


def a_request_is_queued_once_and_claimed_once(users):
    patient = Patient.objects.create(code="busy")
    (job,) = set(together(lambda _: SCORE.enqueue(patient), users))
    later = SCORE.enqueue(patient, later=True)
    assert list(filter(None, together(claim, [job.pk, later.pk] * 3))) == [job]


def a_lone_write_is_not_lost_under_a_transaction(users):
    rows = Job.objects.filter(pk=Job.objects.first().pk)

    def count(user):
        if user.pk % 2:
            return rows.update(parts_done=F("parts_done") + 1)
        with transaction.atomic():
            return rows.update(parts_done=rows.get().parts_done + 1)

    together(count, users)
    assert rows.get().parts_done == len(users)


def a_window_is_leased_once_and_a_label_kept_once(users):
    leased = list(chain(*together(lambda user: lease(Campaign.objects.get(), user), users)))
    assert leased and len(leased) == len(set(leased))
    before = Label.objects.count()
    together(lambda window: give_label(window, users[0], "background"), leased * 2)
    assert Label.objects.count() == before + len(leased)


def raters_and_adjudicators_at_one_moment_leave_one_result(users):
    Campaign.objects.update(raters=2, stop="")
    batch, like = Campaign.objects.get().rounds.last(), Window.objects.first()
    Window.objects.filter(state="open").delete()
    agreed, disputed = (
        batch.windows.create(recording=like.recording, onset_s=at_s, offset_s=at_s + 2)
        for at_s in (0, 4)
    )
    rounds = Job.objects.filter(kind="labeling-round")
    rounds.delete()
    answers = [
        (agreed, "artifact"),
        (agreed, "artifact"),
        (disputed, "artifact"),
        (disputed, "unsure"),
    ]
    together(lambda n: give_label(answers[n][0], users[n % 2], answers[n][1]), range(4))
    states = Window.objects.filter(pk__in=[agreed.pk, disputed.pk]).values_list("state", flat=True)
    assert (list(states), agreed.annotations.count(), rounds.count()) == (
        ["settled", "disputed"],
        1,
        1,
    )

    def rule(user):
        return give_label(disputed, user, ["background", "artifact"][user.pk % 2], adjudicates=True)

    (ruling,) = filter(None, together(rule, users))  # the others are told
    assert [annotation.kind for annotation in disputed.annotations.all()] == [ruling.answer]


def verdicts_on_one_alarm_leave_a_mark_each_and_one_seizure(users):
    alarm = Alarm.objects.filter(verdicts__isnull=False).first()
    together(lambda user: judge(Alarm.objects.get(pk=alarm.pk), user, "confirmed"), users)
    authors = Annotation.objects.current().filter(verdict__alarm=alarm).values_list("author")
    assert sorted(authors) == sorted(set(alarm.verdicts.values_list("author")))
    assert len(seizures_at(alarm.recording_id, alarm.span)) == 1


def scoring_twice_doubles_no_alarm(users):
    Alarm.objects.filter(state="unreviewed").delete()
    together(lambda _: score(TrainedModel.objects.get(active=True)), users[:3])
    spans = list(Alarm.objects.standing().values_list("recording", "onset_s"))
    assert len(spans) == len(set(spans)) > 1


def one_model_ends_up_active(users):
    facts = TrainedModel.objects.values().get(active=True)
    facts |= {"id": None, "active": False, "evaluation_id": None, "job_id": None}
    models = [TrainedModel.objects.create(**facts) for _ in users]
    together(lambda model: activate(model, None), models)
    assert TrainedModel.objects.get(active=True) in models


def an_upload_is_examined_once(users):
    uploads.receive(Upload.objects.get().files.get(), 4, b"more")
    outcomes = together(lambda _: uploads.examine(Upload.objects.get(), {}) or "begun", users)
    assert outcomes.count("begun") == 1


def a_name_is_taken_once_and_then_refused(users):
    sent = RequestFactory().post("/", {"name": "By form"})
    assert sent.POST  # read once, before the threads share it
    saved = together(lambda _: submit(sent, TeamForm, None)[1], users)
    assert len(list(filter(None, saved))) == 1

    def by_api(user):
        request = APIRequestFactory().post("/", {"name": "By API"}, format="json")
        force_authenticate(request, user)
        return TeamViewSet.as_view({"post": "create"}, throttle_classes=[])(request).status_code

    assert sorted(together(by_api, users)) == [201, *[400] * (len(users) - 1)]


def patients_who_join_a_new_cohort_create_it_once(users):
    def admit(user):
        with for_new_patient(patient := Patient(code=user.username)):
            return join_cohort("Joined at once", patient)

    (cohort,) = set(together(admit, users))
    assert cohort.patients.count() == len(users)


def wrong_passwords_at_one_moment_all_count(users):
    def guess(_):
        return user_with(RequestFactory().post("/"), users[0].username, "wrong")

    together(guess, range(4))
    assert AccessAttempt.objects.get().failures_since_start == 4


def what_sqlite_would_store_is_stored(users):
    team = CareTeam.objects.create(name="a\0b" + "c" * 100)
    assert CareTeam.objects.get(name__startswith="a\0b") == team
    User.objects.filter(pk=users[0].pk).update(viewer_settings={"\0": ["\ud800", float("nan")]})
    assert User.objects.get(pk=users[0].pk).viewer_settings == {"\ufffd": ["\ufffd", None]}


def run():
    users = [User.objects.create(username=f"racer-{n}", role="admin") for n in range(6)]
    a_request_is_queued_once_and_claimed_once(users)
    a_lone_write_is_not_lost_under_a_transaction(users)
    a_window_is_leased_once_and_a_label_kept_once(users)
    raters_and_adjudicators_at_one_moment_leave_one_result(users)
    verdicts_on_one_alarm_leave_a_mark_each_and_one_seizure(users)
    scoring_twice_doubles_no_alarm(users)
    one_model_ends_up_active(users)
    an_upload_is_examined_once(users)
    a_name_is_taken_once_and_then_refused(users)
    patients_who_join_a_new_cohort_create_it_once(users)
    wrong_passwords_at_one_moment_all_count(users)
    what_sqlite_would_store_is_stored(users)
