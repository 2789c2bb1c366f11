"""A stay of noise with loud bursts, and made-up models that take those for seizures."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from analysis.alarms import MeanRule, ShareRule, SustainedRule
from analysis.classifiers.stored import StoredLinear
from analysis.features import FeatureSpec
from analysis.metrics.prediction import warnings_from
from analysis.model import Model
from analysis.targets import PredictionTarget
from seizureweb.jobs.models import Job, JobState
from seizureweb.jobs.running import run_waiting
from seizureweb.modeling.actions import queue_scoring
from seizureweb.modeling.features import patient_data
from seizureweb.modeling.models import Alarm, TrainedModel
from seizureweb.modeling.scoring import crossing, offline, traces, urgency
from seizureweb.modeling.scoring.levels import Levels
from seizureweb.modeling.scoring.raising import raise_where_due
from seizureweb.modeling.training import first_day, trained_models
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.plan import Incoming
from seizureweb.recordings.importing.planning import planned
from seizureweb.recordings.importing.store import store
from seizureweb.storage import data_folder
from tests.web.helpers import START, edf

LABELS, FILE_S = ("Fp1", "F7"), 60
SPEC = FeatureSpec("log-band-power/1", 2.0, 1.0, ("Fp1-F7",), 256.0)
_LOUD = StoredLinear(
    centre=np.full(8, 1.9),
    scale=np.ones(8),
    limit=np.array(9.0),
    weights=np.full(8, 0.5),
    bias=np.array(0.0),
)
_LEARNED = {"channels": ["Fp1-F7"], "features": [], "notes": []}
DETECTOR = Model("detect", {}, 0, SPEC, _LOUD, 3.0, 0.5, SustainedRule(1.0, 8, 20), _LEARNED, True)
PREDICTOR = replace(
    DETECTOR,
    method="predict",
    rule=MeanRule(1.0, 20, 0.5),
    target=PredictionTarget(horizon_s=10, occurrence_s=70),
)
IN_BLOCKS = replace(PREDICTOR, rule=ShareRule(1.0, 25, 0.4, fixed_blocks=True))


def signal(at_s, seconds, bursts, channels=2):
    noise = np.random.default_rng(abs(at_s) + seconds).normal(0, 20, (channels, 256 * seconds))
    time_s = at_s + np.arange(256 * seconds) / 256
    for onset_s, offset_s in bursts:
        noise[:, (onset_s <= time_s) & (time_s < offset_s)] *= 10
    return noise


class Stay:
    """Its times are seconds from `START`."""

    def __init__(self, patient, bursts, models=(DETECTOR, PREDICTOR)):
        self.patient, self.bursts = patient, bursts
        self.models = [self.activate(fitted) for fitted in models]

    def activate(self, fitted):
        """With no campaign."""
        model = fitted
        if not isinstance(model, TrainedModel):
            model = trained_models.keep_unpersonalized(self.patient, fitted)
        self.patient.trained_models.filter(purpose=model.purpose).update(active=False)
        TrainedModel.objects.filter(pk=model.pk).update(personalized=True, active=True)
        queue_scoring(self.patient)
        run_waiting()
        return TrainedModel.objects.get(pk=model.pk)

    def add(self, *starts_s, seconds=FILE_S, labels=LABELS, scored=True):
        with data_folder.scratch_folder() as folder:
            for at_s in starts_s:
                samples = signal(at_s, seconds, self.bursts, len(labels))
                start = START + timedelta(seconds=at_s)
                content = edf(seconds, labels, start=start, signals=samples)
                (folder / f"{at_s}.edf").write_bytes(content)
            files = [Incoming(path.name, path, uploaded=True) for path in sorted(folder.iterdir())]
            with planned(self.patient, files, Answers()) as plan:
                store(plan)
        if scored:
            run_waiting()
        return self.at(starts_s[-1])

    def at(self, at_s):
        return self.patient.recordings.get(name=f"{at_s}.edf")

    def alarms(self, purpose="detection"):
        rows = Alarm.objects.standing().filter(recording__patient=self.patient, purpose=purpose)
        return rows.filter(model__personalized=True)

    def spans(self, purpose="detection"):
        placed = ((int(row.recording.name[:-4]), row) for row in self.alarms(purpose))
        return sorted((at_s + row.onset_s, at_s + row.offset_s) for at_s, row in placed)

    def assert_as_afresh(self, judged=False):
        """Against the library on the whole stay, and against the product with nothing kept."""
        run_waiting()
        assert not Job.objects.exclude(state=JobState.DONE).values_list("kind", "outcome")
        models = first_day.scoring_models(self.patient)
        for model in models:
            found = _scored_whole(model)
            if model.active and not judged:
                stored = Alarm.objects.standing().filter(model=model)
                np.testing.assert_allclose(_times(stored), _times(found), rtol=0, atol=1e-4)
        rows = Alarm.objects.values_list(
            *("pk", "recording", "onset_s", "offset_s", "state", "safety_net", "urgency")
        )
        before = [(*row[:-1], round(row[-1], 4)) for row in rows]
        for model in models:
            scorer = offline.score if model.active else offline.raise_candidates
            assert scorer(model) == scorer(model, afresh=True)
        urgency.rank_alarms(self.patient)
        assert [(*row[:-1], round(row[-1], 4)) for row in rows.all()] == before


def _times(alarms):
    return sorted((a.recording_id, a.onset_s, a.offset_s, a.raised_s, a.peak) for a in alarms)


def _scored_whole(model):
    """Compares the stored levels on the way."""
    fitted = trained_models.load_model(model)
    data = patient_data.load(model.patient, fitted.spec, clips=model.personalized)
    timeline, scored = data.timeline, fitted.score(data.timeline)
    levels = fitted.rule.level(scored.end_s, scored.scores, scored.positive)
    tracks = timeline.locate(fitted.scorable(timeline))[0]
    axis = list(zip(timeline.offsets_s.tolist(), data.recordings, strict=True))
    for track, (at_s, recording) in enumerate(axis):
        expected = [scored.end_s[tracks == track] - at_s, levels[tracks == track]]
        stored = traces.read(model.traces.get(recording=recording).path)
        np.testing.assert_allclose(stored, expected, atol=1e-5)
    assert {t.recording for t in model.traces.exclude(refusal="")} == set(data.refused)
    found = scored.alarms(fitted.rule)
    if isinstance(fitted.target, PredictionTarget):
        found = warnings_from(found, fitted.target)
    return crossing.as_rows(found, axis, model.purpose)


def raised_afresh(model, recording):
    """It writes the files of scores, and no row."""
    (levels := Levels(model, afresh=True)).compute()
    due = raise_where_due(levels).due
    return next(alarms for listed, alarms in due.items() if listed.pk == recording.pk)
