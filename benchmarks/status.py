"""Long seizures and lasting faults, spliced from each CHB-MIT patient's real EEG.

`detect` learns from the earlier half of the patient's files, and all that is spliced comes from the
later half. Seizure-free signal is scarce, so it repeats. The faults are simulated.
"""

import argparse
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis import first_day, spans
from analysis.arrays import Floats
from analysis.electrodes import inputs
from analysis.methods import get_method
from analysis.model import Model
from analysis.patient import Annotated, Patient
from analysis.signal.montages import LONGITUDINAL
from analysis.timeline import Marks
from analysis.training import train
from benchmarks import remade
from benchmarks.held_out import Stranger
from benchmarks.remade import RATE_HZ
from pretraining.people import CHB_MIT, Person, read_people

BEFORE_S, STATUS_S, PAUSE_S, FAULT_S = 15 * 60, 30 * 60, 120, 40 * 60
RECOVERED_AFTER_S = 15 * 60
_MIN_PIECE_S, _AFTER_SEIZURE_S = 8, 5
_ON_T7 = np.array([(a == "T7") - (b == "T7") for a, b in map(inputs, LONGITUDINAL)])[:, None]


def _noise(samples: int, slope: float) -> Floats:
    hz = np.fft.rfftfreq(samples, 1 / RATE_HZ)
    white = np.random.default_rng(0).standard_normal(samples)
    noise = np.fft.irfft(np.fft.rfft(white) / (1 + hz) ** slope, samples)
    return noise / noise.std()


FAULTS: dict[str, Callable[[Floats], Floats]] = {
    "no fault": lambda signal: signal,
    "T7 loose": lambda signal: signal + 200 * _ON_T7 * _noise(signal.shape[1], 1),
    "T7 noisy": lambda signal: signal + 200 * _ON_T7 * _noise(signal.shape[1], 0),
    "gain doubled": lambda signal: 2 * signal,
}


def _pieces(recordings: Sequence[Annotated], seizure: bool) -> list[Floats]:
    pieces = []
    for recording in recordings:
        marked = recording.marks.seizures
        calm = spans.subtract(recording.eeg.spans, spans.widen(marked, 0, _AFTER_SEIZURE_S))
        long_enough = (s for s in (marked if seizure else calm) if s[1] - s[0] >= _MIN_PIECE_S)
        pieces += [remade.bipolar(recording.eeg, span) for span in long_enough]
    return pieces


def _longest(pieces: Sequence[Floats]) -> Floats:
    return max(pieces, key=lambda piece: piece.shape[1])


def status_of(recordings: Sequence[Annotated]) -> Floats:
    """Seizure-free signal, status, a pause, and one more seizure."""
    seizures, calm = (_pieces(recordings, seizure) for seizure in (True, False))
    parts = ((calm, BEFORE_S), (seizures, STATUS_S), (calm, PAUSE_S))
    return np.hstack([*(remade.spliced(*part) for part in parts), _longest(seizures)])


def _under_alarm(signal: Floats, personal: Model, fold: int) -> dict[str, list[spans.Span]]:
    recording = Annotated("", remade.recording_of(signal, LONGITUDINAL), Marks())
    patient, found = Stranger(Patient("spliced", [recording]), fold), {}
    for name, model in (("detect", personal), ("general", first_day.shipped_model(patient))):
        timeline = patient.timeline(model.spec)
        alarms = model.score(timeline).alarms(model.rule)
        found[name] = spans.shift(((a.onset_s, a.offset_s) for a in alarms), -timeline.offsets_s[0])
    return found | {"either": spans.merge([*found["detect"], *found["general"]])}


def _outcome(found: dict[str, list[spans.Span]], span: spans.Span, next_s: float) -> dict[str, Any]:
    """The share of `span` under alarm, and whether one is on in the seizure from `next_s`."""
    return {
        name: {
            "on": spans.total_s(spans.intersect(alarms, [span])) / (span[1] - span[0]),
            "next": spans.overlaps((next_s, np.inf), alarms),
        }
        for name, alarms in found.items()
    }


def measure(person: Person) -> dict[str, Any]:
    files = sorted(person.patient.recordings.values(), key=lambda recording: recording.start)
    ictal = [number for number, recording in enumerate(files) if recording.marks.seizures]
    middle, method = ictal[len(ictal) // 2], get_method("detect")
    known = Stranger(Patient("earlier", files[:middle]), person.fold)
    spec = known.spec_for(method)
    model = train(method, spec, known.timeline(spec))
    seizures, calm = (_pieces(files[middle:], seizure) for seizure in (True, False))
    before, last = remade.spliced(calm, BEFORE_S), _longest(seizures)

    found, end_s = _under_alarm(status_of(files[middle:]), model, person.fold), BEFORE_S + STATUS_S
    results = {"status": _outcome(found, (BEFORE_S, end_s), end_s + PAUSE_S)}
    for name, fault in FAULTS.items():
        faulty = fault(np.hstack([remade.spliced(calm, FAULT_S), last]))
        found, end_s = (
            _under_alarm(np.hstack([before, faulty]), model, person.fold),
            BEFORE_S + FAULT_S,
        )
        results[name] = _outcome(found, (BEFORE_S + RECOVERED_AFTER_S, end_s), end_s)
    return results


def _summary(outcomes: Sequence[dict[str, Any]]) -> str:
    on = [outcome["on"] for outcome in outcomes]
    quartiles = "{:.0%} ({:.0%} to {:.0%})".format(*np.percentile(on, [50, 25, 75]))
    caught = sum(outcome["next"] for outcome in outcomes)
    return f"{quartiles} | {sum(share >= 0.9 for share in on)} | {caught} of {len(on)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--group", choices=["design", "confirmation"], help="default: both")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    results = {
        person.patient.code: measure(person)
        for person in read_people(options.data)
        if person.source == CHB_MIT and options.group in (None, person.group)
    }
    if options.json:
        print(json.dumps(results, indent=2))
        return
    print("| Spliced | Detector | Median time on (quartiles) | On for 90% | Next seizure |")
    print("|---" * 5 + "|")
    for case in ("status", *FAULTS):
        for name in ("detect", "general", "either"):
            print(
                f"| {case} | {name} | {_summary([own[case][name] for own in results.values()])} |"
            )
    for code, own in results.items():
        print(code, *(f"{case} {own[case]['detect']['on']:.0%}," for case in own))


if __name__ == "__main__":
    main()
