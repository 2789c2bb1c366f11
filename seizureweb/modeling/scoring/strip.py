"""The active or else the general detector's score over one recording, for the viewer's strip."""

from typing import Any

import numpy as np

from seizureweb.modeling.models import Purpose
from seizureweb.modeling.scoring import traces
from seizureweb.recordings.models import Recording

_COLUMNS = 1400


def strip_scores(recording: Recording) -> dict[str, Any]:
    """The highest score in each column, so that no peak is lost."""
    scored = recording.traces.filter(model__purpose=Purpose.DETECT).exclude(path="")
    trace = scored.filter(model__active=True).first()
    if trace is None:
        trace = scored.filter(model__personalized=False).order_by("-model").first()
    end_s, levels = traces.read(trace.path) if trace else np.empty((2, 0))
    firsts = np.unique(end_s // (recording.duration_s / _COLUMNS), return_index=True)[1]
    peaks = np.maximum.reduceat(levels, firsts) if len(firsts) else levels
    return {"time_s": end_s[firsts].round(2).tolist(), "level": peaks.round(2).tolist()}
