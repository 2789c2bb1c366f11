"""What one round knows about its pool. Each part is worked out when a strategy first needs it."""

from functools import cached_property

import numpy as np

from analysis.active.bgmm import fit_bgmm
from analysis.active.hours import HOUR_S, hour_starts_s
from analysis.active.projection import Projection
from analysis.active.scan import Scorer, affordable, scan
from analysis.arrays import Floats, Ints, Mask
from analysis.classifiers.stored import sigmoid
from analysis.targets import NEGATIVE, POSITIVE, UNKNOWN
from analysis.timeline import Timeline, on_clock

COMPONENTS = 20
MIXTURE_COMPONENTS = 6
DOUBTFUL_SHARE = 0.1
_MAX_FIT_ROWS = 10_000
_MIN_FIT_ROWS = 50
_MAX_PROJECTION_VALUES = 3_000_000
_ROWS_AT_ONCE = 50_000


class Survey:
    """The candidates are `rows`. Every array has an entry for each.

    The first `even` candidates are an even sample of `pool`. `classes` is the exception: it has an
    entry for every window of the timeline. With `by_hour`, a question is about a window's hour.
    """

    def __init__(
        self,
        model: Scorer,
        timeline: Timeline,
        classes: Ints,
        pool: Ints,
        seed: int,
        by_hour: bool = False,
    ) -> None:
        self.model, self.timeline, self.classes, self.seed = model, timeline, classes, seed
        self._pool_size, self._by_hour = len(pool), by_hour
        self.question_s = HOUR_S if by_hour else timeline.window_s
        self.rows, self.log_odds, self.even = scan(
            model, timeline, np.sort(pool), affordable(model, timeline), self.rng("scan")
        )

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that the order in which parts are needed changes none."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    @cached_property
    def start_s(self) -> Floats:
        """Where each question begins on the axis, with simultaneous recordings at equal times."""
        starts_s = hour_starts_s(self.timeline) if self._by_hour else self.timeline.start_s
        return on_clock(starts_s[self.rows])

    def points(self, rows: Ints) -> Floats:
        """Any rows of the timeline, in principal components."""
        return self._projection.of(self.timeline, rows)

    @cached_property
    def sureness(self) -> Floats:
        """The size of the BGMM's log odds. The posterior itself rounds to 1 for most windows."""
        labeled, unlabeled = self._fit_sample
        log_odds = np.append(self.model.log_odds(self.timeline, labeled), self.log_odds[unlabeled])
        observed = self._observed(np.append(labeled, self.rows[unlabeled]), log_odds)
        classes = np.append(self.classes[labeled], np.full(len(unlabeled), UNKNOWN))
        mixture = fit_bgmm(*observed, classes).mixture
        parts = (slice(at, at + _ROWS_AT_ONCE) for at in range(0, len(self.rows), _ROWS_AT_ONCE))
        odds = [mixture.log_odds(*self._observed(self.rows[p], self.log_odds[p])) for p in parts]
        return np.asarray(np.abs(np.concatenate(odds)))

    def _observed(self, rows: Ints, log_odds: Floats) -> tuple[Floats, Mask]:
        """What the BGMM sees: features joined with the soft label, and the crisp label."""
        reduced = self.points(rows)[:, :MIXTURE_COMPONENTS]
        return np.column_stack([reduced, sigmoid(log_odds)]), log_odds >= 0

    @property
    def lowest_confidence(self) -> float:
        """The BGMM's mean confidence in the tenth of the pool that it is least sure of."""
        count = int(np.ceil(DOUBTFUL_SHARE * self.even))
        return float(sigmoid(np.sort(self.sureness[: self.even])[:count]).mean())

    @cached_property
    def _fit_sample(self) -> tuple[Ints, Ints]:
        """Labeled rows, and positions among the candidates."""
        rng = self.rng("fit")
        known = [np.flatnonzero(self.classes == value) for value in (NEGATIVE, POSITIVE)]
        # One sampling rate for all keeps the class weights those of the data.
        most = min(_MAX_FIT_ROWS, affordable(self.model, self.timeline) // 4)
        rate = most / (sum(map(len, known)) + self._pool_size)

        def draw(group: Ints, size: int) -> Ints:
            return np.sort(rng.permutation(group)[: max(_MIN_FIT_ROWS, round(rate * size))])

        labeled = np.concatenate([draw(group, len(group)) for group in known])
        return labeled, draw(np.arange(self.even), self._pool_size)

    @cached_property
    def _projection(self) -> Projection:
        labeled, unlabeled = self._fit_sample
        rng, columns = self.rng("projection"), self.timeline.tracks[0].features.shape[1]
        rows = rng.permutation(np.append(labeled, self.rows[unlabeled]))
        rows = np.sort(rows[: max(_MIN_FIT_ROWS, _MAX_PROJECTION_VALUES // columns)])
        return Projection.fit(self.timeline.features(rows), COMPONENTS, rng)
