"""Plays a labeling campaign through, with a patient's annotations answering for the expert."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis import spans
from analysis.active.hours import hour_starts_s
from analysis.active.query import pick
from analysis.active.survey import Survey
from analysis.arrays import Floats, Ints, Mask
from analysis.base import Method
from analysis.classifiers.stored import StoredClassifier
from analysis.errors import ClassifierError, MissingDataError
from analysis.features import FeatureSpec
from analysis.features.family import Layout
from analysis.folds import episodes_of, patient_folds
from analysis.targets import DETECTION, NEGATIVE, POSITIVE, UNKNOWN, Target
from analysis.timeline import Timeline
from analysis.training.fitting import require_examples

FOLDS = 3
MAX_POOL = 2000
FIRST_LABELS = 2  # of each class
_INNER_FOLDS = 3
_MIN_OF_A_CLASS = 20
MAX_TESTED = 4000  # of each class


@dataclass(frozen=True)
class Split:
    """Sorted rows. The pool may be asked about, and the test rows never are."""

    pool: Ints
    test: Ints


@dataclass(frozen=True)
class _EvenOdds(StoredClassifier):
    def log_odds(self, features: Floats) -> Floats:
        return np.zeros(len(features))


@dataclass(frozen=True)
class Fitted:
    """A classifier whose outputs may be turned over for some windows."""

    classifier: StoredClassifier
    target: Target
    flipped: Mask | None = None

    @property
    def size_bytes(self) -> int:
        return self.classifier.size_bytes

    def log_odds(self, timeline: Timeline, rows: Ints) -> Floats:
        log_odds = self.classifier.log_odds(timeline.features(rows))
        return log_odds if self.flipped is None else np.where(self.flipped[rows], -1, 1) * log_odds


@dataclass(frozen=True)
class Step:
    """A campaign that has reached a share of its pool."""

    answers: Ints  # for every window: UNKNOWN unless an answer has labeled it
    model: Fitted
    questions: int


@dataclass(frozen=True)
class Replay:
    """A patient's labels, to answer from. `truth` and `testable` have an entry per window."""

    method: Method
    layout: Layout
    timeline: Timeline
    truth: Ints
    testable: Mask
    guard_s: float

    @staticmethod
    def of(method: Method, spec: FeatureSpec, timeline: Timeline) -> "Replay":
        require_examples(method, timeline)
        labels = method.labels(timeline)
        testable = labels.reviewed & ~labels.selected
        return Replay(
            method, spec.layout, timeline, labels.classes, testable, method.guard_for(spec)
        )

    def splits(
        self, seed: int, most_tested: int = MAX_TESTED, most_pooled: int | None = None
    ) -> list[Split]:
        """Blocks of time or whole clips, wherever both sides hold both classes."""
        rng, rows = np.random.default_rng(seed), np.arange(len(self.timeline))
        episodes = episodes_of(self.method.target(), self.timeline)
        splits = []
        for fold in patient_folds(
            self.timeline, rows, self.truth, episodes, self.guard_s, seed, FOLDS
        ):
            pools, tests = self._by_class(fold.train), self._by_class(fold.test & self.testable)
            if min(map(len, pools)) < 2 * FIRST_LABELS or not min(map(len, tests)):
                continue
            rate = (most_pooled or MAX_POOL) / sum(map(len, pools))
            pools = [
                rng.permutation(p)[: max(_MIN_OF_A_CLASS, round(rate * len(p)))] for p in pools
            ]
            tests = [rng.permutation(test)[:most_tested] for test in tests]
            splits.append(Split(np.sort(np.concatenate(pools)), np.sort(np.concatenate(tests))))
        if not splits:
            negative, positive = self.method.target().class_names
            raise MissingDataError(
                f"A replay needs reviewed {positive} and {negative} time in two separate blocks: "
                "one to ask about, and one to test on."
            )
        return splits

    def with_all_labels(self, split: Split, seed: int) -> Fitted:
        """The classifier that a campaign would reach by asking about its whole pool."""
        return self._fit(split.pool, self.truth, selected=False, seed=seed)

    def campaign(
        self,
        strategy: str,
        split: Split,
        shares: Sequence[float],
        seed: int,
        output_noise: float = 0.0,
        label_noise: float = 0.0,
        by_hour: bool = False,
    ) -> Iterator[Step]:
        """A step for each of the rising `shares`. Equal seeds give equal first labels and noise.

        `output_noise` is the share of the classifier's outputs that the strategy sees turned
        over, and `label_noise` the share of answers that are wrong. With `by_hour` an answer
        labels all that it decides, and `shares` are of the `questions_in` the pool.
        """
        rng = np.random.default_rng([seed, len(split.pool)])
        first = self._first_labels(split.pool, rng)
        flipped = rng.random(len(self.truth)) < output_noise
        expert = np.where(rng.random(len(self.truth)) < label_noise, 1 - self.truth, self.truth)
        question = self._decided_together if by_hour else np.arange(len(self.truth))

        def decided_by(rows: Ints) -> Ints:
            return split.pool[np.isin(question[split.pool], question[rows])]

        answers, labeled = np.full(len(self.truth), UNKNOWN), decided_by(first)
        answers[labeled] = self.truth[labeled]
        # As in a campaign, a detector keeps every answer and a predictor may balance them.
        selected = self.method.purpose == DETECTION
        model = self._fit_so_far(labeled, answers, selected, seed)
        asked, possible = (len(np.unique(question[rows])) for rows in (first, split.pool))
        for share in shares:
            while (count := round(share * possible) - asked) > 0:
                if not len(left := np.setdiff1d(split.pool, labeled)):
                    break
                seen, round_seed = replace(model, flipped=flipped), int(rng.integers(2**31))
                survey = Survey(seen, self.timeline, answers, left, round_seed, by_hour)
                batch = survey.rows[pick(strategy, survey, count)]
                new, asked = decided_by(batch), asked + len(batch)
                answers[new], labeled = expert[new], np.union1d(labeled, new)
                model = self._fit_so_far(labeled, answers, selected, seed)
            yield Step(answers.copy(), model, asked)

    def questions_in(self, split: Split) -> int:
        """How many answers label the whole pool, if each labels all that it decides."""
        return len(np.unique(self._decided_together[split.pool]))

    @cached_property
    def _decided_together(self) -> Ints:
        """(windows,) equal within an interictal hour, and within one seizure's preictal time."""
        hours = np.unique(hour_starts_s(self.timeline), return_inverse=True)[1]
        return np.where(self.truth == POSITIVE, -self._stretch, hours)

    @cached_property
    def _stretch(self) -> Ints:
        """(windows,) how many stretches of positive windows have begun by each."""
        start_s, every = self.timeline.start_s, np.flatnonzero(self.truth == POSITIVE)
        stretches = spans.of_windows(start_s[every], self.timeline.end_s[every])
        return np.searchsorted([onset_s for onset_s, _ in stretches], start_s, "right")

    def _by_class(self, where: Mask) -> list[Ints]:
        return [np.flatnonzero(where & (self.truth == value)) for value in (NEGATIVE, POSITIVE)]

    def _first_labels(self, pool: Ints, rng: np.random.Generator) -> Ints:
        """Windows of a single seizure or preictal stretch, and as many negatives from anywhere."""
        positives, negatives = (pool[self.truth[pool] == value] for value in (POSITIVE, NEGATIVE))
        stretch = self._stretch[positives]
        own = rng.permutation(positives[stretch == rng.choice(stretch)])
        return np.union1d(own[:FIRST_LABELS], rng.permutation(negatives)[:FIRST_LABELS])

    def _fit_so_far(self, rows: Ints, classes: Ints, selected: bool, seed: int) -> Fitted:
        """A given classifier may need more than the first labels, as five neighbours do."""
        try:
            return self._fit(rows, classes, selected, seed)
        except ClassifierError:
            return Fitted(_EvenOdds(), self.method.target())

    def _fit(self, rows: Ints, classes: Ints, selected: bool, seed: int) -> Fitted:
        rows = rows[self.method.sample(classes[rows], np.full(len(rows), selected), seed)]
        timeline, positive = self.timeline, rows[classes[rows] == POSITIVE]
        positives = spans.of_windows(timeline.start_s[positive], timeline.end_s[positive])
        episodes = spans.merge(spans.subtract(positives, timeline.clips), closer_than_s=30 * 60)
        folds = patient_folds(
            timeline, rows, classes[rows], episodes, self.guard_s, seed, _INNER_FOLDS
        )
        inner = [(np.flatnonzero(fold.train), np.flatnonzero(fold.test)) for fold in folds]
        fitted = self.method.classifier(self.layout, seed)
        fitted.fit(timeline.features(rows), classes[rows], inner)
        return Fitted(fitted.stored(), self.method.target())
