import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("recordings", "0003_seizure_record"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="ClinicalEvent",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "onset_s",
                    models.FloatField(help_text="From that recording's first sample.", null=True),
                ),
                ("duration_s", models.FloatField(default=0)),
                (
                    "start",
                    models.DateTimeField(
                        help_text="Null in a clip or an undated recording.", null=True
                    ),
                ),
                (
                    "time_zone",
                    models.CharField(
                        blank=True, help_text="Of the clock that gave it.", max_length=60
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("button", "Button press"),
                            ("medication", "Medication"),
                            ("note", "Note"),
                            ("spike", "Spike"),
                            ("other", "Other mark"),
                        ],
                        max_length=12,
                    ),
                ),
                ("text", models.TextField(blank=True)),
                ("channels", models.JSONField(default=list, help_text="Where a spike was marked.")),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("superseded_at", models.DateTimeField(null=True)),
                (
                    "author",
                    models.ForeignKey(
                        help_text="Null for a file's own mark.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="clinical_events",
                        to="recordings.patient",
                    ),
                ),
                (
                    "recording",
                    models.ForeignKey(
                        help_text="Null if it was given by the clock.",
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="clinical_events",
                        to="recordings.recording",
                    ),
                ),
                (
                    "replaces",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="successors",
                        to="recordings.clinicalevent",
                    ),
                ),
                (
                    "superseded_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": [
                    models.OrderBy(models.F("start"), nulls_last=True),
                    "recording_id",
                    "onset_s",
                    "pk",
                ],
                "indexes": [
                    models.Index(fields=["patient", "kind", "start"], name="event_by_kind")
                ],
            },
        ),
    ]
