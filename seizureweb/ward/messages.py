"""What an email or a webhook says. Of the patient, that is the code alone."""

from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.urls import reverse

from seizureweb.ward.models import Delivery, Notice, NoticeKind

_TEST = "Test message from SeizureWeb"


def _link(path: str) -> str:
    return f"{settings.PUBLIC_URL}{path}"


def headline(notice: Notice) -> str:
    patient = notice.alarm.recording.patient
    who = f"{patient.code} (simulated)" if patient.simulated else patient.code
    text = f"{'URGENT: ' if notice.urgent else ''}{notice.title}: {who}"
    return " ".join(text.split())


def payload(delivery: Delivery) -> dict[str, Any]:
    notice = delivery.notice
    if notice is None:
        link = _link(reverse("ward"))
        return {"id": str(delivery.key), "kind": "test", "text": _TEST, "url": link}
    patient = notice.alarm.recording.patient
    return {
        "id": str(delivery.key),
        "kind": notice.kind,
        "urgent": notice.urgent,
        "text": headline(notice),
        "patient": patient.code,
        "simulated": patient.simulated,
        "personalized": notice.alarm.personalized,
        "safety_net": notice.alarm.safety_net,
        "notice": notice.pk,
        "alarm": notice.alarm_id,
        "began_at": notice.began_at and notice.began_at.isoformat(),
        **({"clock_warning": doubt} if (doubt := notice.alarm.recording.clock_warning) else {}),
        "raised_at": notice.created_at.isoformat(),
        "url": _link(notice.get_absolute_url()),
    }


def email(delivery: Delivery, address: str) -> EmailMessage:
    notice = delivery.notice
    headers = {"Message-ID": f"<{delivery.key}@seizureweb>", "Auto-Submitted": "auto-generated"}
    if notice is None:
        return EmailMessage(_TEST, "Alarms can reach this address.", to=[address], headers=headers)
    if notice.urgent:
        headers |= {"Importance": "high", "X-Priority": "1"}
    return EmailMessage(headline(notice), _body(notice), to=[address], headers=headers)


def _body(notice: Notice) -> str:
    alarm = notice.alarm
    lines = [f"{headline(notice)}."]
    if clock := alarm.recording.clock_at(notice.onset_s):
        several = notice.in_pieces or notice.kind == NoticeKind.BURDEN
        what = "The first" if several else "It"
        if notice.kind == NoticeKind.WARNING:
            what = "The warning"
        zone = alarm.recording.patient.time_zone
        lines.append(f"{what} began at {clock:%H:%M:%S on %d %b %Y} ({zone}).")
    if doubt := alarm.recording.clock_warning:
        lines.append(doubt)
    if alarm.safety_net:
        lines.append("So far only the general detector raises it, and the personal one does not.")
    elif not alarm.personalized:
        lines.append("The detector is not personalized.")
    where = "" if settings.PUBLIC_URL else ", at this path on your SeizureWeb server"
    lines += ["", f"Review it{where}:", _link(notice.get_absolute_url())]
    lines += ["", "Acknowledge it on the ward page:", _link(reverse("ward"))]
    return "\n".join(lines)
