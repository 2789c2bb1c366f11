"""What the template of a report is given, for a draft and for signing alike."""

from collections import Counter
from typing import Any

from seizureweb.modeling.training import first_day
from seizureweb.recordings.models import EventKind
from seizureweb.reports.wording import under_way
from seizureweb.review.patient.clinical_events import spikes_by_region
from seizureweb.review.patient.damage import damage_of
from seizureweb.review.patient.report import Report

# A file can hold thousands of marks of a stimulus or a montage. More than this are only counted.
_MAX_OTHER_MARKS = 40


def content_of(report: Report) -> dict[str, Any]:
    patient, course = report.period.patient, report.course
    others = Counter(each.text for each in report.events if each.kind == EventKind.OTHER)
    commonest = others.most_common(_MAX_OTHER_MARKS) if others.total() > _MAX_OTHER_MARKS else []
    only_counted = [EventKind.SPIKE, EventKind.OTHER] if commonest else [EventKind.SPIKE]
    return {
        "patient": patient,
        "period": report.period,
        "report": report,
        "course": course,
        "under_way": under_way(report),
        "damage": damage_of(patient, report.history.damaged_scores),
        "has_active_detector": first_day.has_active_detector(patient.pk),
        "events": [each for each in report.events if each.kind not in only_counted],
        "spikes": spikes_by_region(report.events),
        "other_marks": commonest,
        "rarer_marks": others.total() - sum(count for _, count in commonest),
    }
