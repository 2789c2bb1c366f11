import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("labeling", "0003_chosen_edges"),
        ("modeling", "0006_button_presses"),
        ("recordings", "0005_files_own_events"),
    ]

    operations = [
        migrations.AddField(
            model_name="campaign",
            name="auto_activate",
            field=models.BooleanField(
                default=False,
                help_text="Each round's model, if its held-out figures are no worse than the "
                "active one's.",
                verbose_name="activate by itself",
            ),
        ),
        migrations.AddField(
            model_name="campaign",
            name="from_others",
            field=models.BooleanField(
                default=False,
                help_text="For a predictor. It needs no seizure to begin with, becomes personal "
                "with each round, and can warn only once it beats chance. On public data it saved "
                "no labels.",
                verbose_name="start from other patients",
            ),
        ),
        migrations.AddField(
            model_name="label",
            name="seizure_s",
            field=models.FloatField(
                help_text="When the seizure that followed began. It can lie in another file.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="label",
            name="whole_hour",
            field=models.BooleanField(default=False, help_text="It holds for the window's hour."),
        ),
        migrations.AddField(
            model_name="round",
            name="labeled_windows",
            field=models.PositiveIntegerField(
                help_text="That its model had from this campaign's answers, if they were counted.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="round",
            name="not_activated",
            field=models.TextField(blank=True, help_text="Why it did not, though it was set to."),
        ),
        migrations.AddField(
            model_name="round",
            name="replaced",
            field=models.ForeignKey(
                help_text="The active one, if the campaign activated this round's model in its "
                "place.",
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="modeling.trainedmodel",
            ),
        ),
        migrations.AddField(
            model_name="round",
            name="undone_at",
            field=models.DateTimeField(help_text="When an admin undid that activation.", null=True),
        ),
        migrations.AddField(
            model_name="window",
            name="annotations",
            field=models.ManyToManyField(
                help_text="All that it has led to, superseded or not.",
                related_name="windows",
                to="recordings.annotation",
            ),
        ),
        migrations.AddField(
            model_name="window",
            name="hour_onset_s",
            field=models.FloatField(
                help_text="Of the hour that a predictor asks about. It can lie in an earlier file.",
                null=True,
            ),
        ),
        migrations.AlterField(
            model_name="round",
            name="model",
            field=models.ForeignKey(
                help_text="None for random picks before a first model, or if it was erased.",
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="rounds",
                to="modeling.trainedmodel",
            ),
        ),
        migrations.AlterField(
            model_name="window",
            name="state",
            field=models.CharField(
                choices=[
                    ("open", "Open"),
                    ("disputed", "Disputed"),
                    ("settled", "Settled"),
                    ("withdrawn", "Withdrawn"),
                ],
                db_index=True,
                default="open",
                max_length=10,
            ),
        ),
    ]
