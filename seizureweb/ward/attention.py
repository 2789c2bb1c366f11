"""The beds that the badge on every page is about."""

from typing import Any

from seizureweb.accounts.models import User
from seizureweb.live.models import Device
from seizureweb.recordings.access import visible_patients
from seizureweb.ward.beds import Bed
from seizureweb.ward.models import FaultNotice
from seizureweb.ward.monitor import recent_beds

# These need no one's attention until a notice says so.
_EXPECTED = ("never_started", "ended", "starting")


def unmonitored_beds(user: User) -> list[dict[str, Any]]:
    """Those that were lost during an alarm come first."""
    faulty = [bed for bed in recent_beds() if bed.fault]
    if not faulty:
        return []
    notices = FaultNotice.objects.filter(closed_at=None, back_at=None)
    told = set(notices.values_list("device", flat=True))
    waiting = set(notices.filter(acknowledged_at=None).values_list("device", flat=True))
    faulty = [bed for bed in faulty if _needs_attention(bed, told, waiting)]
    faulty.sort(key=lambda bed: bed.interrupted_alarm_s is None)
    devices = Device.objects.filter(
        pk__in=[bed.device for bed in faulty], patient__in=visible_patients(user), revoked_at=None
    )
    seen = set(devices.values_list("pk", flat=True))
    return [
        {
            "device": bed.device,
            "name": bed.name,
            "patient": bed.patient,
            "simulated": bed.simulated,
            "title": bed.fault.title,
        }
        for bed in faulty
        if bed.fault and bed.device in seen
    ]


def _needs_attention(bed: Bed, told: set[int], waiting: set[int]) -> bool:
    """A recording that silence has ended is let go once someone knows of it."""
    assert bed.fault
    if bed.fault.code not in _EXPECTED:
        return True
    return bed.device in (waiting if bed.fault.code == "ended" else told)
