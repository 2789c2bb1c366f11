"""Links each window to its annotation, and to those of its answers that were since corrected."""

from typing import Any

from django.db import migrations


def forwards(apps: Any, schema_editor: Any) -> None:
    windows, labels = (apps.get_model("labeling", name).objects for name in ("Window", "Label"))
    for window in windows.exclude(annotation=None):
        window.annotations.add(window.annotation_id)
    annotations = apps.get_model("recordings", "Annotation").objects
    corrected = annotations.filter(source="label", window=None).exclude(superseded_at=None)
    for annotation in corrected:
        made_it = labels.filter(
            window__recording=annotation.recording_id,
            window__onset_s__lt=annotation.offset_s,
            window__offset_s__gt=annotation.onset_s,
            created_at__lte=annotation.created_at,
        ).last()
        if made_it:
            made_it.window.annotations.add(annotation)
    # Deciding the seizures again takes the windows that lie in one out of the queue.
    asked = windows.exclude(state="settled").values("recording__patient")
    patients = apps.get_model("recordings", "Patient").objects
    patients.filter(pk__in=asked).update(seizures_outdated=True)


class Migration(migrations.Migration):
    dependencies = [("labeling", "0004_hours_and_activation")]

    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
