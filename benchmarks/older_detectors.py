"""What "unusual rhythm" and "learned from other patients" would add to the general detector.

Each is tried at every threshold, on the very people that it is judged on, which can only favour it.
DATA holds chbmit, chbmit-more and seizure-free.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis import first_day, spans
from analysis.classifiers.stored import sigmoid
from analysis.model import Model, Scored
from analysis.patient import Patient
from benchmarks.general import Scanned, figures, scan, scored_alone
from pretraining.people import CHB_MIT, FOLDS, Person, read_people

THRESHOLDS = sigmoid(np.arange(0, 12.1, 0.5))


def _scores(people: Sequence[Person], name: str) -> Iterator[tuple[Scored, Model]]:
    """Of every file, in the order of `scan`."""
    makers: list[Callable[[Patient], Model]] = [first_day.untrained_model] * FOLDS
    for fold in range(FOLDS) if name == first_day.OTHER_PATIENTS else ():
        sources = [p.patient for p in people if p.source == CHB_MIT and p.fold != fold]
        makers[fold] = _for_any_channels(first_day.general_model(sources[0], sources))
    for person in people:
        for recording in person.patient.recordings.values():
            yield scored_alone(recording.eeg, lambda patient: patient, makers[person.fold])


def _for_any_channels(model: Model) -> Callable[[Patient], Model]:
    """What it learns does not depend on the patient's channels, so it is trained once a fold."""
    pooled = model.classifier.inner
    return lambda patient: replace(model, spec=first_day.spec_for(patient), classifier=pooled)


def _beside(file: Scanned, scored: Scored, model: Model, threshold: float) -> Scanned:
    own = replace(scored, positive=scored.scores >= threshold).alarms(model.rule)
    new = [a for a in own if not spans.overlaps((a.onset_s, a.offset_s), file.under_alarm)]
    return replace(file, alarms=[*file.alarms, *new])


def _row(name: str, files: Sequence[Scanned]) -> str:
    f = figures(files)
    false = f"{f['nineteen_electrodes']['count']} | {f['headset']['count']}"
    return f"| {name} | {f['found']} of {f['seizures']} | {false} | {f['time_on']:.0%} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    people = read_people(parser.parse_args().data)
    alone = scan(people)
    print("| Detectors | Found | False alarms, 19 electrodes | Headset | On, CHB-MIT |")
    print("|---" * 5 + "|\n" + _row("General", alone))
    for name in (first_day.UNUSUAL_RHYTHM, first_day.OTHER_PATIENTS):
        scores = list(_scores(people, name))
        for threshold in THRESHOLDS:
            both = [_beside(file, *own, threshold) for file, own in zip(alone, scores, strict=True)]
            print(_row(f"With {name} at {threshold:.6g}", both), flush=True)


if __name__ == "__main__":
    main()
