"""Notices as the API gives them. Ward pages ask all the time, so no serializer runs."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from analysis import spans
from seizureweb.accounts.models import User
from seizureweb.ward.models import (
    URGENT_KINDS,
    AlarmTimes,
    FaultNotice,
    Notice,
    NoticeKind,
    spans_from,
    title_of,
    warning_url,
)

_TIMES = ("alarm__recording", "alarm__recording__start", "alarm__onset_s", "alarm__offset_s")
_PATIENT = [f"alarm__recording__patient__{name}" for name in ("id", "code", "simulated")]
_COLUMNS = (
    *("id", "kind", "in_pieces", "created_at", "acknowledged_by", "acknowledged_at", "alarm"),
    *("alarm__raised_s", "alarm__safety_net", "alarm__model__personalized", *_TIMES, *_PATIENT),
    "alarm__recording__patient__time_zone",
)


def listed(notices: QuerySet[Notice]) -> list[dict[str, Any]]:
    """In the form that `api.NoticeSerializer` describes."""
    if not (rows := list(notices.values(*_COLUMNS))):
        return []
    pieces = _pieces_of([row["id"] for row in rows if row["kind"] in URGENT_KINDS])
    user_ids = {row["acknowledged_by"] for row in rows} - {None}
    names = {user.pk: str(user) for user in User.objects.filter(pk__in=user_ids)}
    worklist = reverse("worklist")

    def as_json(row: dict[str, Any]) -> dict[str, Any]:
        kind, alarm = row["kind"], AlarmTimes(*(row[name] for name in _TIMES))
        found = spans_from(alarm, pieces.get(row["id"], []))
        onset_s = min(found)[0]
        url = f"{worklist}{row['alarm']}/"  # `reverse` would cost more than all the rest
        if kind == NoticeKind.WARNING:
            url = warning_url(alarm.recording_id, row["alarm__raised_s"])
        return {
            "id": row["id"],
            "kind": kind,
            "title": title_of(kind, row["in_pieces"]),
            "url": url,
            "alarm": row["alarm"],
            "recording": alarm.recording_id,
            "patient": row["alarm__recording__patient__id"],
            "code": row["alarm__recording__patient__code"],
            "simulated": row["alarm__recording__patient__simulated"],
            "time_zone": row["alarm__recording__patient__time_zone"],
            "personalized": bool(row["alarm__model__personalized"]),
            "safety_net": row["alarm__safety_net"],
            "began_at": _as_text(alarm.start and alarm.start + timedelta(seconds=onset_s)),
            "duration_s": max(offset_s for _, offset_s in found) - onset_s,
            "created_at": _as_text(row["created_at"]),
            "urgent": kind in URGENT_KINDS,
            "under_alarm_s": float(spans.total_s(found)),
            "acknowledged_by": names.get(row["acknowledged_by"]),
            "acknowledged_at": _as_text(row["acknowledged_at"]),
        }

    return [as_json(row) for row in rows]


def listed_faults(notices: QuerySet[FaultNotice]) -> list[dict[str, Any]]:
    """In the form that `api.FaultNoticeSerializer` describes."""
    return [
        {
            "id": notice.pk,
            "fault": notice.code,
            "title": notice.title,
            "device": notice.device_id,
            "name": notice.device.name,
            "patient": notice.device.patient_id,
            "code": notice.device.patient.code,
            "simulated": notice.device.patient.simulated,
            "time_zone": notice.device.patient.time_zone,
            "during_alarm": notice.during_alarm,
            "began_at": _as_text(notice.began_at),
            "created_at": _as_text(notice.created_at),
            "ended_at": _as_text(notice.ended_at),
            "ending": notice.ending,
            "outcome": notice.outcome or None,
            "acknowledged_by": notice.acknowledged_by and str(notice.acknowledged_by),
            "acknowledged_at": _as_text(notice.acknowledged_at),
        }
        for notice in notices.select_related("device__patient", "acknowledged_by")
    ]


def _as_text(moment: datetime | None) -> str | None:
    zone = timezone.get_default_timezone()
    return moment.astimezone(zone).isoformat().replace("+00:00", "Z") if moment else None


def _pieces_of(notice_ids: list[int]) -> dict[int, list[AlarmTimes]]:
    pieces = defaultdict(list)
    if notice_ids:
        links = Notice.pieces.through.objects.filter(notice__in=notice_ids)
        for notice_id, *times in links.values_list("notice", *_TIMES):
            pieces[notice_id].append(AlarmTimes(*times))
    return pieces
