"""The tabs behind a patient's overview: the course, the recordings and the models."""

from typing import Any

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from seizureweb.accounts.users import signed_in
from seizureweb.modeling.bids.hypothesis import scored_for_detection
from seizureweb.modeling.evaluation.results import other_results, visible_studies
from seizureweb.modeling.evaluation.summaries import degraded
from seizureweb.modeling.external import figures as external
from seizureweb.modeling.models import Purpose, ScoreTrace, TrainedModel
from seizureweb.modeling.training import first_day
from seizureweb.recordings.access import patient_or_404, title_for
from seizureweb.recordings.models import Kind, Patient
from seizureweb.recordings.overlaps import overlapping
from seizureweb.recordings.removal import removable_uploads
from seizureweb.recordings.seizures.record import parts_by_recording
from seizureweb.review.api.patients import PatientCourse
from seizureweb.review.patient.course import course_of
from seizureweb.review.patient.damage import damage_of
from seizureweb.review.patient.history import History
from seizureweb.review.views.patient_frame import frame

_RECORDINGS_SHOWN = 50
_SHOWN_BY_RECORDING = (Kind.REVIEWED, Kind.PREICTAL, Kind.INTERICTAL)
_LABEL_COMPLEXITY = "label-complexity"


def _with_course(patient: Patient) -> dict[str, Any]:
    context, history = frame(patient), History(patient)
    course = course_of(history)
    return context | {
        "course": course,
        "course_json": PatientCourse(course).data,
        "damage": damage_of(patient, history.damaged_scores),
    }


def course_tab(request: HttpRequest, patient_id: int) -> HttpResponse:
    context = _with_course(patient_or_404(request, patient_id))
    return render(request, "review/patient_course.html", context)


def recordings_tab(request: HttpRequest, patient_id: int) -> HttpResponse:
    context, user = frame(patient := patient_or_404(request, patient_id)), signed_in(request)
    history, notes = History(patient), _scoring_notes(first_day.scoring_models(patient))
    overlaps, parts = overlapping(history.recordings), parts_by_recording(patient)
    recordings = [
        {
            "row": recording,
            "title": title_for(user, recording),
            "seizures": parts.get(recording.pk, []),
            **{kind.value: history.marked(recording, kind) for kind in _SHOWN_BY_RECORDING},
            "overlaps": [title_for(user, other) for other in overlaps.get(recording, [])],
            "notes": notes.get(recording.pk, []),
        }
        for recording in history.recordings
    ]
    context |= {
        "page": Paginator(recordings, _RECORDINGS_SHOWN).get_page(request.GET.get("page")),
        "damage": damage_of(patient),
        "removable_uploads": removable_uploads(patient),
        "has_been_scored": scored_for_detection(patient).exists(),
    }
    return render(request, "review/patient_recordings.html", context)


def models_tab(request: HttpRequest, patient_id: int) -> HttpResponse:
    context = _with_course(patient := patient_or_404(request, patient_id))
    in_use, user = first_day.scoring_models(patient), signed_in(request)
    own = patient.trained_models.filter(personalized=True).select_related("evaluation__patient")
    context |= {
        "models": (models := list(own)),
        "active_models": sorted((m for m in models if m.active), key=lambda m: m.purpose),
        "scoring_models": in_use,
        "external": external.of_patients([patient]),
        "first_day": _first_day(patient, in_use),
        "label_study": visible_studies(user)
        .filter(patient=patient, study=_LABEL_COMPLEXITY)
        .first(),
        **other_results(user, patient),
    }
    return render(request, "review/patient_models.html", context)


def _scoring_notes(models: list[TrainedModel]) -> dict[int, list[str]]:
    """By recording: what the models refused, or scored without some channels."""
    notes: dict[int, list[str]] = {}
    for trace in ScoreTrace.objects.filter(model__in=models).order_by("model"):
        if trace.refusal or trace.missing_channels:
            own = notes.setdefault(trace.recording_id, [])
            note = (
                f"Not scored. {trace.refusal}"
                if trace.refusal
                else degraded(trace.missing_channels)
            )
            if note not in own:
                own.append(note)
    return notes


def _first_day(patient: Patient, in_use: list[TrainedModel]) -> dict[str, object] | None:
    if not (models := [model for model in in_use if not model.personalized]):
        return None
    return {
        "models": models,
        "ready": first_day.awaiting_activation(patient),
        "beside_active": any(m.active and m.purpose == Purpose.DETECT for m in in_use),
    }
