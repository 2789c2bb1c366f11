from django.apps.registry import Apps
from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.models import Case, F, Value, When
from django.db.models.functions import Floor


def rank_without_confidence(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    """Each keeps its tier, a multiple of 3, and its order among others that have no confidence."""
    tier = Floor(F("urgency") / 3) * 3
    long = Case(When(offset_s__gte=F("onset_s") + 300, then=Value(1.0)), default=Value(0.0))
    alarms = apps.get_model("modeling", "Alarm").objects.using(schema_editor.connection.alias)
    alarms.update(urgency=tier + long + 0.5 + (F("urgency") - tier) / 1000)


class Migration(migrations.Migration):
    dependencies = [("modeling", "0002_source_patients")]

    operations = [
        migrations.AddField(
            model_name="alarm",
            name="confidence",
            field=models.FloatField(
                help_text="From 0 to 1. It ranks alarms, and is no probability.", null=True
            ),
        ),
        migrations.AddField(
            model_name="alarm",
            name="safety_net",
            field=models.BooleanField(
                default=False,
                help_text="The general detector raised it, and the active personal one did not.",
            ),
        ),
        migrations.AddIndex(
            model_name="alarm",
            index=models.Index(fields=["recording", "offset_s"], name="alarm_by_end"),
        ),
        migrations.RunPython(rank_without_confidence, migrations.RunPython.noop),
    ]
