import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("recordings", "0005_files_own_events"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Draft",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "first",
                    models.DateTimeField(
                        help_text="With `last`, null for the whole stay.", null=True
                    ),
                ),
                ("last", models.DateTimeField(null=True)),
                ("indication", models.TextField(blank=True, max_length=20000)),
                ("background", models.TextField(blank=True, max_length=20000)),
                ("summary", models.TextField(blank=True, max_length=20000)),
                (
                    "summary_of",
                    models.CharField(
                        blank=True, help_text="The record when it was edited.", max_length=64
                    ),
                ),
                ("impression", models.TextField(blank=True, max_length=20000)),
                ("saved_at", models.DateTimeField(auto_now=True)),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="report_drafts",
                        to="recordings.patient",
                    ),
                ),
            ],
            options={
                "ordering": ["-saved_at"],
            },
        ),
        migrations.CreateModel(
            name="SignedReport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "first",
                    models.DateTimeField(
                        help_text="With `last`, null for the whole stay.", null=True
                    ),
                ),
                ("last", models.DateTimeField(null=True)),
                ("format", models.PositiveSmallIntegerField(default=1)),
                ("author_name", models.CharField(help_text="As it was then.", max_length=120)),
                ("signed_at", models.DateTimeField()),
                ("texts", models.JSONField(help_text="What its author wrote, by section.")),
                (
                    "facts",
                    models.JSONField(
                        help_text="The record as it was then, a sentence for each part."
                    ),
                ),
                ("html", models.TextField(help_text="All that it said, as it was shown.")),
                (
                    "folder",
                    models.CharField(
                        blank=True, help_text="Of its pictures, if any.", max_length=200
                    ),
                ),
                ("pictures", models.PositiveIntegerField(default=0)),
                (
                    "amends",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="addenda",
                        to="reports.signedreport",
                    ),
                ),
                (
                    "author",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "patient",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="signed_reports",
                        to="recordings.patient",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
    ]
