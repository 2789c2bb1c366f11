"""The marks in files that are stored already become clinical events."""

from datetime import timedelta
from typing import Any

from django.db import migrations

from analysis.io.clinical_marks import BUTTON, kind_of_mark


def keep_files_own(apps: Any, schema_editor: Any) -> None:
    events, patients, recordings = (
        apps.get_model("recordings", name) for name in ("ClinicalEvent", "Patient", "Recording")
    )
    facts = ("pk", "patient", "start", "is_clip", "duration_s", "description__events")
    for pk, patient_id, start, is_clip, length_s, own in list(
        recordings.objects.values_list(*facts)
    ):
        marks = dict.fromkeys((e["onset_s"], e["duration_s"], e["text"]) for e in own or ())
        events.objects.bulk_create(
            events(
                patient_id=patient_id,
                recording_id=pk,
                onset_s=onset_s,
                duration_s=duration_s,
                start=start + timedelta(seconds=onset_s) if start and not is_clip else None,
                kind=kind_of_mark(text),
                text=text.replace("\0", " "),
            )
            for onset_s, duration_s, text in marks
            if 0 <= onset_s <= length_s
        )
    # Deciding the record anew also puts button presses on the worklist.
    pressed = events.objects.filter(kind=BUTTON).values("patient")
    patients.objects.filter(pk__in=pressed).update(seizures_outdated=True)


class Migration(migrations.Migration):
    dependencies = [("recordings", "0004_clinical_events")]

    operations = [migrations.RunPython(keep_files_own, migrations.RunPython.noop)]
