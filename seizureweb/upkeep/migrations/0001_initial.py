from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Erasure",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("patient_id", models.BigIntegerField()),
                ("paths", models.JSONField(help_text="Files and folders in the data folder.")),
                ("created_at", models.DateTimeField(auto_now_add=True)),
            ],
        ),
    ]
