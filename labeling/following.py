"""What came after a window. Preictal cannot be seen in it: it means that a seizure followed."""

from typing import Any

from analysis import spans
from analysis.signal.trend import STEP_S, amplitude_trend
from labeling.models import Window
from labeling.surroundings import Surroundings
from seizureweb.recordings.models import Recording
from seizureweb.recordings.seizures.record import parts_by_recording
from seizureweb.recordings.stay import recordings_around

_DETECTORS_SPAN_S = (-5 * 60, 70 * 60)


def following_hours(window: Window) -> dict[str, Any]:
    """Across recordings, with all times in seconds from the window's onset."""
    around, by_s = Surroundings(window), -window.onset_s
    target = around.target
    (shown,) = spans.shift([around.searched], by_s) if target else [_DETECTORS_SPAN_S]
    placed = recordings_around(window.recording_id, spans.shift([shown], -by_s)[0])
    parts, record = [], parts_by_recording(window.recording.patient)
    for recording in Recording.objects.filter(pk__in=placed):
        origin_s = placed[recording.pk][0] + by_s
        trend = amplitude_trend(recording.eeg, shown[0] - origin_s, shown[1] - origin_s)
        seizures = spans.shift(record.get(recording.pk, []), origin_s)
        seizures += spans.intersect(
            spans.shift(around.seizures, by_s), spans.shift([placed[recording.pk]], by_s)
        )
        parts.append(
            {
                "recording": recording.pk,
                "origin_s": origin_s,
                "duration_s": recording.duration_s,
                "time_s": (trend.start_s + origin_s).round(2).tolist(),
                "amplitude_uv": {
                    side: uv.astype(float).round(1).tolist()
                    for side, uv in trend.amplitude_uv.items()
                },
                "seizures": spans.intersect(seizures, [shown]),
            }
        )
    lead_s = (target.horizon_s, target.horizon_s + target.preictal_s) if target else (0.0, 0.0)
    return {
        "span_s": shown,
        "step_s": STEP_S,
        "preictal_if_seizure_s": lead_s,
        "interictal_if_none_s": spans.shift(around.interictal(), by_s),
        "recordings": parts,
    }
