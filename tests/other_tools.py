"""What other people's programs make of a BIDS export."""

import io
import math
import warnings
from contextlib import redirect_stdout

import mne_bids
import pytest
from szcore_evaluation.evaluate import evaluate_dataset


def szcore_counts(reference, hypothesis, seizures, reviewed_s):
    """Caught seizures and false alarms, from the shares that are all the scorer gives."""
    with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings(action="ignore"):
        scores = evaluate_dataset(reference, hypothesis, hypothesis.with_suffix(".json"), False)
    assert not printed.getvalue()  # where it replaces a file that it cannot use by silence
    events = scores["event_results"]
    caught, false_alarms = events["sensitivity"] * seizures, events["fpRate"] * reviewed_s / 86_400
    counts = (round(caught), round(false_alarms))
    assert (caught, false_alarms) == pytest.approx(counts)
    if not math.isnan(events["precision"]):
        assert events["precision"] * sum(counts) == pytest.approx(caught)
    return counts


def read_by_mne(root):
    """Each run, in order. Any warning fails, but that an unreviewed run has no events.tsv."""
    paths = mne_bids.find_matching_paths(root, suffixes="eeg", extensions=".edf")
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", "Did not find any events.tsv")
        warnings.filterwarnings("ignore", "Channel names are not unique")
        own = sorted((path for path in paths if path.root == root), key=lambda path: path.basename)
        return [mne_bids.read_raw_bids(path, verbose="warning") for path in own]
