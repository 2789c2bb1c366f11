"""What an email or a webhook says. Of the patient, that is the code alone."""

from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.urls import reverse

from seizureweb.recordings.models import Patient
from seizureweb.ward.models import Delivery, FaultNotice, Notice, NoticeKind

_TEST = "Test message from SeizureWeb"


def _link(path: str) -> str:
    return f"{settings.PUBLIC_URL}{path}"


def _about(patient: Patient, text: str) -> str:
    who = f"{patient.code} (simulated)" if patient.simulated else patient.code
    return " ".join(f"{text}: {who}".split())


def headline(notice: Notice) -> str:
    text = f"{'URGENT: ' if notice.urgent else ''}{notice.title}"
    return _about(notice.alarm.recording.patient, text)


def _fault_headline(notice: FaultNotice, closing: bool) -> str:
    text = notice.ending if closing else f"Not monitored. {notice.title}"
    return _about(notice.device.patient, text)


def payload(delivery: Delivery) -> dict[str, Any]:
    if delivery.fault_notice:
        return _fault_payload(delivery, delivery.fault_notice)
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


def _fault_payload(delivery: Delivery, notice: FaultNotice) -> dict[str, Any]:
    patient, ended_at = notice.device.patient, notice.ended_at if delivery.closing else None
    return {
        "id": str(delivery.key),
        "kind": "fault_over" if delivery.closing else "fault",
        "urgent": False,
        "text": _fault_headline(notice, delivery.closing),
        "patient": patient.code,
        "simulated": patient.simulated,
        "fault": notice.code,
        "fault_notice": notice.pk,
        "device": notice.device_id,
        "during_alarm": notice.during_alarm,
        "outcome": notice.outcome if delivery.closing else None,
        "began_at": notice.began_at.isoformat(),
        "ended_at": ended_at and ended_at.isoformat(),
        "raised_at": delivery.created_at.isoformat(),
        "url": _link(notice.get_absolute_url()),
    }


def email(delivery: Delivery, address: str) -> EmailMessage:
    notice = delivery.notice
    headers = {"Message-ID": f"<{delivery.key}@seizureweb>", "Auto-Submitted": "auto-generated"}
    if fault := delivery.fault_notice:
        subject = _fault_headline(fault, delivery.closing)
        return EmailMessage(subject, _fault_body(fault, subject), to=[address], headers=headers)
    if notice is None:
        return EmailMessage(_TEST, "Alarms can reach this address.", to=[address], headers=headers)
    if notice.urgent:
        headers |= {"Importance": "high", "X-Priority": "1"}
    return EmailMessage(headline(notice), _body(notice), to=[address], headers=headers)


def _fault_body(notice: FaultNotice, subject: str) -> str:
    """As of now, since a message can be held up until the fault is over."""
    patient = notice.device.patient

    def clock(moment: datetime) -> str:
        return f"{patient.clock_at(moment):%H:%M:%S on %d %b %Y}"

    began, zone = clock(notice.began_at), patient.time_zone
    if ended_at := notice.ended_at:
        lines = [f"The bed was not monitored from {began} to {clock(ended_at)} ({zone})."]
    else:
        lines = [f"Since {began} ({zone}), a seizure could go unseen. Check the bed."]
        lines += ["The alarm may still go on."] * notice.during_alarm
    where = "" if settings.PUBLIC_URL else ", at this path on your SeizureWeb server"
    link = _link(notice.get_absolute_url())
    return "\n".join([f"{subject}.", *lines, "", f"See the ward page{where}:", link])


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
        if seen_start := alarm.recording.stream.seen_start:
            seen = alarm.recording.patient.clock_at(seen_start + timedelta(seconds=notice.onset_s))
            lines.append(f"By the server's clock, that was at about {seen:%H:%M:%S on %d %b %Y}.")
        lines.append(doubt)
    if alarm.safety_net:
        lines.append("So far only the general detector raises it, and the personal one does not.")
    elif not alarm.personalized:
        lines.append("The detector is not personalized.")
    where = "" if settings.PUBLIC_URL else ", at this path on your SeizureWeb server"
    lines += ["", f"Review it{where}:", _link(notice.get_absolute_url())]
    lines += ["", "Acknowledge it on the ward page:", _link(reverse("ward"))]
    return "\n".join(lines)
