"""`detect` that has learned one seizure, against the general detector, on the later seizures.

It learns from the files before the patient's second seizure, and both are tested on the files that
begin at least half an hour after those. DATA holds chbmit, chbmit-more and seizure-free.
"""

import argparse
from datetime import timedelta
from pathlib import Path

import numpy as np

from analysis import first_day, spans
from analysis.experiments.statistics import paired_difference
from analysis.methods import get_method
from analysis.metrics.windows import window_metrics
from analysis.model import Model
from analysis.patient import Patient
from analysis.targets import POSITIVE
from analysis.training import train
from benchmarks.held_out import Stranger
from pretraining.people import CHB_MIT, Person, read_people

_APART = timedelta(minutes=30)
FIGURES = ("AUC", "Balanced accuracy", "Share of seizures found")


def _figures(model: Model, patient: Patient) -> list[float]:
    timeline = patient.timeline(model.spec)
    scored, truth = model.score(timeline), model.target.label(timeline).classes == POSITIVE
    windows = window_metrics(truth, scored.scores, scored.positive)
    alarms = [(alarm.onset_s, alarm.offset_s) for alarm in scored.alarms(model.rule)]
    found = np.mean([spans.overlaps(seizure, alarms) for seizure in timeline.timed_seizures])
    return [windows.auc, (windows.sensitivity + windows.specificity) / 2, float(found)]


def compare(person: Person) -> list[list[float]]:
    """The `FIGURES` of `detect`, and those of the general detector."""
    files = sorted(person.patient.recordings.values(), key=lambda recording: recording.start)
    second = [number for number, file in enumerate(files) if file.marks.seizures][1]
    later = [file for file in files if file.start >= files[second - 1].start + _APART]
    known, tested = (Stranger(Patient("", own), person.fold) for own in (files[:second], later))
    method = get_method("detect")
    spec = known.spec_for(method)
    models = (train(method, spec, known.timeline(spec)), first_day.shipped_model(tested))
    return [_figures(model, tested) for model in models]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    people = [p for p in read_people(parser.parse_args().data) if p.source == CHB_MIT]
    for group in ("confirmation", "design"):
        own = [p for p in people if p.group == group]
        print(f"\n| {group} | `detect` | General | Difference (95% interval) | Behind on |")
        print("|---" * 5 + "|")
        by_figure = np.array([compare(person) for person in own]).T
        for name, (personal, general) in zip(FIGURES, by_figure, strict=True):
            paired = paired_difference(personal, general)
            gain = "{:+.3f} ({:+.3f}, {:+.3f})".format(paired["difference"], *paired["interval"])
            behind = f"{np.sum(personal < general)} of {len(own)}"
            print(f"| {name} | {personal.mean():.3f} | {general.mean():.3f} | {gain} | {behind} |")


if __name__ == "__main__":
    main()
