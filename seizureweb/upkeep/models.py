from django.db import models


class Erasure(models.Model):
    """What is still to be cleared away once a patient's rows are gone.

    It commits with their removal, so a crash loses none of it. It then stays a while, since a
    process that was at work can write once more.
    """

    patient_id = models.BigIntegerField()
    paths = models.JSONField(help_text="Files and folders in the data folder.")
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"Erasure {self.pk}"
