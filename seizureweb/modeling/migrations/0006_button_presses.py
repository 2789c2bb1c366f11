import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("modeling", "0005_seizure_record"),
    ]

    operations = [
        migrations.AddField(
            model_name="alarm",
            name="button_press",
            field=models.BooleanField(
                default=False, help_text="A press at `raised_s` that no alarm or seizure was near."
            ),
        ),
        migrations.AlterField(
            model_name="alarm",
            name="model",
            field=models.ForeignKey(
                help_text="Null for an expert's finding or a button press, which no model raised.",
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="alarms",
                to="modeling.trainedmodel",
            ),
        ),
    ]
