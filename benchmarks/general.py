"""The general detector on real people whom its network never met, each file by itself.

DATA holds chbmit, chbmit-more and seizure-free. The design group chose every setting,
the threshold included, so the confirmation group's figures are the ones that count.
"""

import argparse
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from analysis import first_day, spans
from analysis.alarms import Alarm
from analysis.arrays import Floats
from analysis.io import Recording
from analysis.metrics.intervals import binomial_interval, poisson_interval
from analysis.model import Model, Scored
from analysis.patient import Annotated, Patient
from analysis.timeline import Marks
from benchmarks import remade
from benchmarks.accuracy import SIGNAL_BEFORE_ONSET
from benchmarks.held_out import Stranger
from benchmarks.kaggle import auc
from pretraining.people import CHB_MIT, HELD_OUT, Person, read_people

AS_RECORDED = "As recorded"
CONDITIONS: dict[str, Callable[[Recording], Recording]] = {
    AS_RECORDED: lambda eeg: eeg,
    **{f"{rate_hz} Hz": partial(remade.altered, rate_hz=rate_hz) for rate_hz in (128, 256, 500)},
    "Half gain": partial(remade.altered, gain=0.5),
    "Double gain": partial(remade.altered, gain=2),
    "Four channels lost": partial(remade.altered, lost=4),
    "F7-T7 alone": partial(remade.one_channel, name="F7-T7"),
}
HEADSET = "headset"
FOCUS, MONTAGES = 4, (16, 128)
_RESAMPLES = 2000


@dataclass(frozen=True)
class Scanned:
    """One file's alarms, in seconds from its first sample."""

    person: Person
    duration_s: float
    seizures: list[spans.Span]
    alarms: list[Alarm]

    @property
    def under_alarm(self) -> list[spans.Span]:
        return spans.merge((alarm.onset_s, alarm.offset_s) for alarm in self.alarms)

    @property
    def found(self) -> list[bool]:
        """An alarm must overlap the seizure itself: there is no tolerance."""
        return [spans.overlaps(seizure, self.under_alarm) for seizure in self.seizures]


def scored_alone(
    eeg: Recording, patient_for: Callable[[Patient], Patient], model_for: Callable[[Patient], Model]
) -> tuple[Scored, Model]:
    """Times are from the file's first sample."""
    patient = patient_for(Patient("one file", [Annotated("", eeg, Marks())]))
    model = model_for(patient)
    timeline = patient.timeline(model.spec)
    scored, origin_s = model.score(timeline), timeline.offsets_s[0]
    return replace(scored, start_s=scored.start_s - origin_s, end_s=scored.end_s - origin_s), model


def alarms_in(eeg: Recording, fold: int, networks: Path = HELD_OUT) -> list[Alarm]:
    stranger = partial(Stranger, fold=fold, networks=networks)
    scored, model = scored_alone(eeg, stranger, first_day.shipped_model)
    return scored.alarms(model.rule)


def scan(
    people: Sequence[Person],
    find: Callable[..., list[Alarm]] = alarms_in,
    condition: str = AS_RECORDED,
) -> list[Scanned]:
    change = CONDITIONS[condition]
    return [
        Scanned(person, r.eeg.duration_s, r.marks.seizures, find(change(r.eeg), person.fold))
        for person in people
        for r in person.patient.recordings.values()
    ]


def _by_person(
    files: Sequence[Scanned], parts: Callable[[Scanned], Sequence[float]]
) -> list[float]:
    """The 95% interval of a ratio of two sums, from drawing whole people."""
    sums: dict[str, Any] = {}
    for file in files:
        code = file.person.patient.code
        sums[code] = sums.get(code, 0) + np.array(parts(file))
    drawn = np.random.default_rng(0).choice([*sums.values()], (_RESAMPLES, len(sums))).sum(axis=1)
    return np.percentile(drawn[:, 0] / drawn[:, 1], [2.5, 97.5]).tolist()


def _false_alarms(files: Sequence[Scanned]) -> dict[str, Any]:
    count, hours = sum(len(f.alarms) for f in files), sum(f.duration_s for f in files) / 3600
    interval = [24 * rate for rate in poisson_interval(count, hours) or ()]
    return {"count": count, "hours": hours, "a_day": 24 * count / hours, "interval": interval}


def figures(files: Sequence[Scanned]) -> dict[str, Any]:
    ictal = [file for file in files if file.seizures]
    calm = [file for file in files if file.person.source == CHB_MIT and not file.seizures]
    found = [one for file in ictal for one in file.found]

    def time_on(file: Scanned) -> tuple[float, float]:
        return spans.total_s(file.under_alarm), file.duration_s

    on_s, calm_s = np.sum([time_on(file) for file in calm], axis=0)
    return {
        "found": sum(found),
        "seizures": len(found),
        "found_interval": binomial_interval(sum(found), len(found)),
        "found_interval_by_person": _by_person(ictal, lambda f: (sum(f.found), len(f.seizures))),
        "nineteen_electrodes": _false_alarms(
            [file for file in files if file.person.source not in (CHB_MIT, HEADSET)]
        ),
        "headset": _false_alarms([file for file in files if file.person.source == HEADSET]),
        "time_on": on_s / calm_s,
        "time_on_interval": _by_person(calm, time_on),
    }


def details(files: Sequence[Scanned]) -> dict[str, Any]:
    """By patient, the delays, and how well confidence and peak put true alarms above false."""
    by_patient: dict[str, list[bool]] = {}
    delays_s = []
    for file in (file for file in files if file.seizures):
        by_patient.setdefault(file.person.patient.code, []).extend(file.found)
        for seizure in file.seizures if file.person.patient.code in SIGNAL_BEFORE_ONSET else ():
            own = [a for a in file.alarms if spans.overlaps((a.onset_s, a.offset_s), [seizure])]
            delays_s += [alarm.raised_s - seizure[0] for alarm in own[:1]]
    alarms = [(alarm, file.seizures) for file in files for alarm in file.alarms]
    true = np.array([spans.overlaps((a.onset_s, a.offset_s), seizures) for a, seizures in alarms])
    confidence = np.array([alarm.confidence for alarm, _ in alarms])
    drawn = np.random.default_rng(0).integers(len(true), size=(_RESAMPLES, len(true)))
    aucs = [auc(true[rows], confidence[rows]) for rows in drawn if 0 < true[rows].mean() < 1]
    return {
        "by_patient": {code: f"{sum(own)} of {len(own)}" for code, own in by_patient.items()},
        "delay_quartiles_s": np.percentile(delays_s, [25, 50, 75]).tolist() if delays_s else None,
        "delays": len(delays_s),
        "true_alarms": int(true.sum()),
        "false_alarms": int((~true).sum()),
        "median_confidence": [median(confidence[true]), median(confidence[~true])],
        "confidence_auc": auc(true, confidence),
        "confidence_auc_interval": np.percentile(aucs, [2.5, 97.5]).tolist(),
    }


def crowds(people: Sequence[Person], channels: int, samples: int) -> Iterator[Floats]:
    """The seizure-free channels of several people side by side, as if they were one montage."""
    signals = (
        remade.bipolar(recording.eeg)
        for person in people
        for recording in person.patient.recordings.values()
    )
    pieces = [
        signal[:, first : first + samples]
        for signal in signals
        for first in range(0, signal.shape[1] - samples + 1, samples)
    ]
    order, each = np.random.default_rng(0).permutation(len(pieces)), -(-channels // 18)
    for first in range(0, len(order) - each + 1, each):
        yield np.vstack([pieces[number] for number in order[first : first + each]])[:channels]


def with_focus(crowd: Floats, seizure: Floats) -> Floats:
    """The seizure's four largest channels added to the first four, for as long as both last."""
    signal, largest = crowd[:, : seizure.shape[1]].copy(), np.argsort(seizure.std(axis=1))[-FOCUS:]
    signal[:FOCUS] += seizure[largest, : signal.shape[1]]
    return signal


def focal(people: Sequence[Person], find: Callable[..., list[Alarm]]) -> dict[int, dict[str, Any]]:
    """The first minute of each seizure on a few channels of many, and those many without it."""
    results = {}
    for channels in MONTAGES:
        labels, found, calm = [f"G{number + 1}" for number in range(channels)], [], []
        for fold in sorted({person.fold for person in people}):
            own = [person for person in people if person.fold == fold]
            ordinary = [person for person in own if person.source not in (CHB_MIT, HEADSET)]
            backgrounds = list(crowds(ordinary, channels, 60 * remade.RATE_HZ))
            for crowd in backgrounds:
                calm.append(Scanned(own[0], 60, [], find(remade.recording_of(crowd, labels), fold)))
            for number, seizure in enumerate(seizures_of(own)):
                signal = with_focus(backgrounds[number % len(backgrounds)], seizure)
                found.append(bool(find(remade.recording_of(signal, labels), fold)))
        interval = binomial_interval(sum(found), len(found))
        counts = {"found": sum(found), "seizures": len(found), "found_interval": interval}
        results[channels] = counts | {"false_alarms": _false_alarms(calm)}
    return results


def seizures_of(people: Sequence[Person]) -> Iterator[Floats]:
    for person in people:
        for recording in person.patient.recordings.values():
            yield from (remade.bipolar(recording.eeg, span) for span in recording.marks.seizures)


def _rate(figures: dict[str, Any]) -> str:
    low, high = figures["interval"]
    count = f"{figures['count']} in {figures['hours']:.1f} h"
    return f"{count}: {figures['a_day']:.0f} ({low:.0f} to {high:.0f})"


def _found(figures: dict[str, Any]) -> str:
    low, high = figures["found_interval"]
    share = figures["found"] / figures["seizures"]
    return f"{figures['found']} of {figures['seizures']}: {share:.0%} ({low:.0%} to {high:.0%})"


def _print(group: str, results: dict[str, Any]) -> None:
    print(f"\n| {group} | Found | False alarms a day, 19 electrodes | Headset | On, CHB-MIT |")
    print("|---" * 5 + "|")
    for name, f in results["conditions"].items():
        on = "{:.0%} ({:.0%} to {:.0%})".format(f["time_on"], *f["time_on_interval"])
        rates = f"{_rate(f['nineteen_electrodes'])} | {_rate(f['headset'])}"
        print(f"| {name} | {_found(f)} | {rates} | {on} |")
    for channels, f in results.get("focal", {}).items():
        print(
            f"| On {FOCUS} of {channels} channels | {_found(f)} | {_rate(f['false_alarms'])} | | |"
        )
    first = next(iter(results["conditions"].values()))
    print(
        "\nFound, drawing whole people: {:.0%} to {:.0%}".format(*first["found_interval_by_person"])
    )
    for name, value in results["details"].items():
        print(f"{name}: {np.round(value, 2) if isinstance(value, float | list) else value}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--group", choices=["design", "confirmation"], help="default: both")
    parser.add_argument("--networks", type=Path, default=HELD_OUT, help="as pretraining wrote them")
    parser.add_argument("--quick", action="store_true", help="the files as recorded, and no more")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    people, find = read_people(options.data), partial(alarms_in, networks=options.networks)
    conditions = [AS_RECORDED] if options.quick else CONDITIONS
    scanned: dict[str, dict[str, list[Scanned]]] = {}
    results: dict[str, Any] = {}
    for group in [options.group] if options.group else ["confirmation", "design"]:
        own = [p for p in people if p.group == group]
        scanned[group] = {name: scan(own, find, name) for name in conditions}
        results[group] = {} if options.quick else {"focal": focal(own, find)}
    if not options.group:
        scanned["all"] = {n: [f for own in scanned.values() for f in own[n]] for n in conditions}
    for group, by_condition in scanned.items():
        results.setdefault(group, {}).update(
            conditions={name: figures(files) for name, files in by_condition.items()},
            details=details(by_condition[AS_RECORDED]),
        )
    if options.json:
        print(json.dumps(results, indent=2))
    for group, own in () if options.json else results.items():
        _print(group, own)


if __name__ == "__main__":
    main()
