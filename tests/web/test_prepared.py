"""A query whose SQL is made once gives what the ORM gives."""

import random
from datetime import UTC, datetime, timedelta

import pytest
from django.db.models import F
from django.db.models.sql.compiler import SQLCompiler

from seizureweb.db.prepared import prepared, prepared_update
from seizureweb.jobs.models import Job

NOON = datetime(2024, 5, 6, 12, tzinfo=UTC)


def jobs(ids, title, since, least, aside):
    rows = Job.objects.filter(patient_id__in=ids, progress__gte=least).exclude(title=title)
    rows = rows.filter(sent_at__gt=since - timedelta(minutes=1))
    return (rows if aside is None else rows.filter(aside=aside)).select_related("parent")


@pytest.mark.parametrize("form", [lambda rows: rows, lambda rows: rows.values_list("sent_at")])
def test_it_gives_the_rows_of_the_query(form):
    chance, titles = random.Random(1), ["a", "100%s", "it's"]
    for number in range(40):
        Job.objects.create(
            patient_id=number % 20,
            title=chance.choice(titles),
            sent_at=NOON + timedelta(minutes=number),
            progress=chance.random(),
            aside=chance.random() < 0.5,
        )
    quick, found = prepared(lambda *given: form(jobs(*given))), 0
    for _ in range(80):
        given = (
            chance.sample(range(20), chance.choice([0, 1, 8, 19])),
            chance.choice(titles),
            NOON + timedelta(minutes=chance.randrange(30)),
            chance.choice([0, chance.random()]),
            chance.choice([None, True, False]),
        )
        rows = list(form(jobs(*given)))
        assert quick(*given) == rows
        found += bool(rows)
    assert found > 25


def test_it_keeps_the_sql_and_no_rows(monkeypatch):
    of_patient = prepared(lambda pk: Job.objects.filter(patient_id=pk))
    assert of_patient(1) == [] == of_patient(10**30)
    job = Job.objects.create(patient_id=1)
    monkeypatch.delattr(SQLCompiler, "as_sql")
    assert of_patient(1) == [job] and of_patient(2) == []


@pytest.mark.parametrize("changed", [0, 1, 3, 20])
def test_an_update_changes_just_those_rows(changed):
    ids = [Job.objects.create(patient_id=number).pk for number in range(22)]
    update = prepared_update(Job, attempts=F("attempts") + F("patient_id") + 1)
    update(ids[:changed])
    update(ids[1 : changed + 1])
    attempts = Job.objects.order_by("pk").values_list("attempts", flat=True)
    assert list(attempts) == [(n + 1) * ((n < changed) + (0 < n <= changed)) for n in range(22)]
