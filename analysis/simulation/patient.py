"""A whole simulated stay, reproducible from its seed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from analysis import spans
from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.io.edf.header import SIMULATED
from analysis.io.edf.writer import ONSET_BYTES, EdfLayout, OutputSignal, annotation
from analysis.simulation import bedside, course, transients
from analysis.simulation.background import Background
from analysis.simulation.head import POSITIONS, RATE_HZ, Head
from analysis.spans import Span

START = datetime(2025, 1, 6, course.START_HOUR)
_CHUNK_S = 280
_LONGEST_TRANSIENT_S = 40
_MAX_HOURS = 24 * 31
_MARK_BYTES = 64
# Events an hour, awake and in deep sleep.
_RATES = (
    (transients.blink, 500, 0),
    (transients.muscle, 45, 3),
    (transients.chewing, 1.5, 0),
    (transients.electrode_pop, 6, 3),
    (transients.loose_electrode, 1.2, 0.5),
    (transients.spindle, 0, 200),
    (transients.spike, 25, 70),
    (transients.rhythmic_run, 5, 4),
)


@dataclass(frozen=True)
class SimulatedFile:
    """One file of a simulated stay.

    Attributes
    ----------
    path
        An EDF+ file.
    seizures
        Each (onset, offset), in seconds from this file's first sample.
    """

    path: Path
    seizures: list[Span]


class SimulatedPatient:
    """A stay of referential scalp EEG at 256 Hz, with sleep, artifacts and focal seizures.

    Parameters
    ----------
    hours
        Its length, from one minute to 31 days.
    seizures
        How many. There must be five minutes of the stay for each.
    channels
        How many electrodes, from 1 to 32.
    seed
        Equal arguments give equal signal. It cannot be negative.
    preictal
        Turning it off removes the change before seizures, and nothing else.
    clinical
        Whether its files also get an ECG, button presses, medication and notes.
    days_later
        Its files begin this many days after 6 January 2025, at 09:00.

    Attributes
    ----------
    duration_s
        The length, in whole seconds.
    electrodes
        Their names, in the order of the channels.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> stay = SimulatedPatient(hours=1, seizures=2, channels=4)
    >>> stay.electrodes, len(stay.seizures)
    (('F7', 'T7', 'F8', 'T8'), 2)
    >>> stay.render(onset_s=60, duration_s=10).shape
    (4, 2560)
    """

    def __init__(
        self,
        hours: float,
        seizures: int,
        channels: int = 19,
        seed: int = 0,
        preictal: bool = True,
        clinical: bool = False,
        days_later: int = 0,
    ) -> None:
        if not 1 / 60 <= hours <= _MAX_HOURS:
            raise InputError(f"A simulation lasts from one minute to {_MAX_HOURS} hours.")
        if not 1 <= channels <= len(POSITIONS):
            raise InputError(f"A simulation has from 1 to {len(POSITIONS)} channels.")
        if seizures < 0 or seed < 0:
            raise InputError("The number of seizures and the seed cannot be negative.")
        self.duration_s = round(hours * 3600)
        self.electrodes = tuple(POSITIONS)[:channels]
        self._head, self._seed = Head(self.electrodes), seed

        rng = np.random.default_rng([seed, 0])
        x, y = POSITIONS[str(rng.choice(self.electrodes[:6]))]
        point = (x + rng.normal(0, 0.06), y + rng.normal(0, 0.06))
        self._focus = transients.Focus(point, onset_hz=rng.uniform(6, 11))
        self._seizures = course.schedule_seizures(self.duration_s, seizures, rng)
        focus_field = self._head.field(point, 0.5)
        self._background = Background(
            self._head, self.duration_s, focus_field, self._seizures, preictal, seed
        )
        self._onsets_s = [self._schedule(awake, asleep, rng) for _, awake, asleep in _RATES]
        self._start = START + timedelta(days=days_later)
        self._heart = bedside.Heart(self.duration_s, self._seizures, seed) if clinical else None
        self._marks = bedside.marks(self.duration_s, self._seizures, seed) if clinical else {}

    @property
    def seizures(self) -> list[Span]:
        """Each (onset, offset), in seconds from the stay's first sample."""
        return [seizure.span for seizure in self._seizures]

    def _schedule(
        self, awake_per_h: float, asleep_per_h: float, rng: np.random.Generator
    ) -> Floats:
        most = max(awake_per_h, asleep_per_h)
        count = rng.poisson(most * self.duration_s / 3600)
        onsets_s = np.sort(rng.uniform(0, self.duration_s, count))
        asleep = np.minimum(1, 3 * course.sleep_depth(onsets_s))
        per_h = awake_per_h * (1 - asleep) + asleep_per_h * asleep
        return np.asarray(onsets_s[rng.uniform(0, most, count) < per_h])

    def render(self, onset_s: int, duration_s: int) -> Floats:
        """Compute any stretch of the stay, without what comes before it.

        Parameters
        ----------
        onset_s
            Whole seconds from the stay's first sample.
        duration_s
            Whole seconds, which must end within the stay.

        Returns
        -------
        signal
            (electrodes, samples) in µV, at 256 Hz.
        """
        first, count = onset_s * RATE_HZ, duration_s * RATE_HZ
        signal = self._background.render(first, count)
        for at_s, event in self._events(onset_s, onset_s + duration_s):
            place = round(at_s * RATE_HZ) - first
            visible = event[:, max(0, -place) : max(0, count - place)]
            signal[:, max(0, place) :][:, : visible.shape[1]] += visible
        return signal

    def _events(self, onset_s: float, offset_s: float) -> Iterator[tuple[float, Floats]]:
        for kind, ((make, _, _), onsets_s) in enumerate(zip(_RATES, self._onsets_s, strict=True)):
            for index in range(
                *np.searchsorted(onsets_s, [onset_s - _LONGEST_TRANSIENT_S, offset_s])
            ):
                rng = np.random.default_rng([self._seed, 3, kind, index])
                yield onsets_s[index], make(self._head, self._focus, rng)
        for index, seizure in enumerate(self._seizures):
            if spans.overlaps(seizure.span, [(onset_s, offset_s)]):
                rng = np.random.default_rng([self._seed, 4, index])
                yield seizure.onset_s, transients.ictal(self._head, self._focus, seizure, rng)

    def write(
        self,
        folder: Path,
        file_hours: float = 6,
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> list[SimulatedFile]:
        """Write the stay as consecutive EDF+ files, and return them in order.

        Parameters
        ----------
        folder
            It must exist. Files named like `simulated-001.edf` in it are overwritten.
        file_hours
            The length of each file. A file runs on rather than cut a seizure in two.
        on_progress
            Called with the share done, from 0 to 1.
        """
        files: list[SimulatedFile] = []
        onset_s = 0
        while onset_s < self.duration_s:
            offset_s = min(onset_s + round(file_hours * 3600), self.duration_s)
            offset_s = int(next((b for a, b in self.seizures if a < offset_s < b), offset_s))
            path = folder / f"simulated-{len(files) + 1:03}.edf"
            self._write_file(path, onset_s, offset_s, on_progress)
            inside = spans.intersect(self.seizures, [(onset_s, offset_s)])
            files.append(SimulatedFile(path, spans.shift(inside, -onset_s)))
            onset_s = offset_s
        return files

    def _write_file(
        self, path: Path, onset_s: int, offset_s: int, on_progress: Callable[[float], None]
    ) -> None:
        names = [*self.electrodes, *(["ECG"] if self._heart else [])]
        layout = EdfLayout(
            [OutputSignal(name, RATE_HZ, peak_uv=3000) for name in names],
            records=offset_s - onset_s,
            start=self._start + timedelta(seconds=onset_s),
            equipment=SIMULATED,
            annotation_bytes=ONSET_BYTES + (_MARK_BYTES if self._marks else 0),
        )
        with path.open("wb") as file:
            file.write(layout.header())
            for at_s in range(onset_s, offset_s, _CHUNK_S):
                length_s = min(_CHUNK_S, offset_s - at_s)
                signals = list(self.render(at_s, length_s))
                signals += [self._heart.render(at_s, length_s)] if self._heart else []
                marks = [
                    annotation(s - onset_s, 0, self._marks[s]) if s in self._marks else b""
                    for s in range(at_s, at_s + length_s)
                ]
                file.writelines(layout.encode(at_s - onset_s, signals, marks))
                on_progress(at_s / self.duration_s)
