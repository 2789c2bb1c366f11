"""The seizures that begin most like an alarm, from the signal alone, so any patient's will do."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from django.core.cache.backends.locmem import LocMemCache

from analysis.arrays import Floats
from analysis.signal.signature import LONGEST_S, likeness, signature
from analysis.spans import Span
from seizureweb.accounts.models import User
from seizureweb.modeling.models import Alarm
from seizureweb.recordings.access import visible_patients
from seizureweb.recordings.models import Recording, Seizure, SeizureState
from seizureweb.recordings.seizures import classifying
from seizureweb.recordings.viewer.stay_page import EVERY_SAMPLE, read_stay

SHOWN = 3
_LATEST, _LATEST_EACH, _SHORTEST_S = 200, 20, 4.0
_signatures = LocMemCache("signatures", {"TIMEOUT": None, "OPTIONS": {"MAX_ENTRIES": 5000}})


def _signature_of(recording: Recording, span: Span) -> Floats | None:
    length_s = min(LONGEST_S, max(_SHORTEST_S, span[1] - span[0]))
    key = f"{recording.folder}/{recording.revision}/{recording.recorded_s}/{span[0]}/{length_s}"
    found: Floats | None = _signatures.get(key)
    if found is None:
        found = signature(read_stay(recording, span[0], length_s, EVERY_SAMPLE, signals="").traces)
        _signatures.set(key, found)
    return found


def by_signal(alarm: Alarm, rows: Iterable[Any]) -> list[tuple[float, Any]]:
    """Seizures or alarms with their likeness, the most alike first."""
    if (own := _signature_of(alarm.recording, alarm.span)) is None:
        return []
    others = ((row, _signature_of(row.recording, (row.onset_s, row.offset_s))) for row in rows)
    found = [(likeness(own, other), row) for row, other in others if other is not None]
    return sorted(found, key=lambda pair: -pair[0])


def as_json(similarity: float, row: Seizure | Alarm) -> dict[str, Any]:
    clock = row.recording.clock_at(row.onset_s)
    return {
        "recording": row.recording_id,
        "onset_s": row.onset_s,
        "clock": clock,
        "similarity": similarity,
    }


def in_other_patients(alarm: Alarm, reader: User) -> list[dict[str, Any]]:
    """Each patient's closest. Simulated and real patients are never compared."""
    patient = alarm.recording.patient
    others = visible_patients(reader).filter(simulated=patient.simulated).exclude(pk=patient.pk)
    confirmed = Seizure.objects.filter(patient__in=others, state=SeizureState.CONFIRMED)
    taken: Counter[int] = Counter()
    ids = []
    for pk, patient_id in confirmed.order_by("-pk").values_list("pk", "patient"):
        taken[patient_id] += 1
        ids += [pk] if taken[patient_id] <= _LATEST_EACH else []
    rows = confirmed.filter(pk__in=ids[:_LATEST]).prefetch_related("recording__patient")
    closest: dict[int, tuple[float, Seizure]] = {}
    for value, seizure in by_signal(alarm, rows):
        closest.setdefault(seizure.patient_id, (value, seizure))
    return [
        as_json(value, seizure)
        | {"patient": seizure.patient_id, "code": seizure.recording.patient.code}
        | {"kind": classifying.in_words(classifying.classification_of(seizure))}
        for value, seizure in list(closest.values())[:SHOWN]
    ]
