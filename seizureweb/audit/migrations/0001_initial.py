import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Entry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                (
                    "action",
                    models.CharField(
                        choices=[
                            ("view", "Viewed"),
                            ("export", "Exported"),
                            ("change", "Changed"),
                            ("erase", "Erased"),
                            ("sign-in", "Signed in"),
                            ("failed-sign-in", "Failed to sign in"),
                            ("sign-out", "Signed out"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "refused",
                    models.BooleanField(default=False, help_text="It was tried, and not allowed."),
                ),
                ("address", models.GenericIPAddressField(help_text="Of a request.", null=True)),
                (
                    "account",
                    models.BigIntegerField(
                        help_text="The system's user id, of a command.", null=True
                    ),
                ),
                (
                    "via",
                    models.CharField(
                        choices=[("page", "Page"), ("api", "API"), ("command", "Command")],
                        max_length=10,
                    ),
                ),
                (
                    "route",
                    models.CharField(help_text="The name of the route or command.", max_length=100),
                ),
                ("patient_id", models.BigIntegerField(db_index=True, null=True)),
                (
                    "subject",
                    models.CharField(blank=True, help_text="Such as `recording`.", max_length=20),
                ),
                ("subject_id", models.BigIntegerField(null=True)),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "entries",
                "ordering": ["-pk"],
            },
        ),
    ]
