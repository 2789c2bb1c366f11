"""The active detector's score over one recording, for the viewer's strip."""

from typing import Any

import numpy as np

from seizureweb import storage
from seizureweb.modeling.models import Purpose
from seizureweb.recordings.models import Recording

_COLUMNS = 1400


def strip_scores(recording: Recording) -> dict[str, Any]:
    """The highest score in each column, so that no peak is lost."""
    traces = recording.traces.filter(model__active=True, model__purpose=Purpose.DETECT)
    trace = traces.exclude(path="").first()
    end_s, levels = np.load(storage.locate(trace.path)) if trace else np.empty((2, 0))
    firsts = np.unique(end_s // (recording.duration_s / _COLUMNS), return_index=True)[1]
    peaks = np.maximum.reduceat(levels, firsts) if len(firsts) else levels
    return {"time_s": end_s[firsts].round(2).tolist(), "level": peaks.round(2).tolist()}
