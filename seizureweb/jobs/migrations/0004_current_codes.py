"""Earlier releases left a renamed patient's old code in jobs and in other uploads' previews."""

import re
from collections.abc import Iterator
from typing import Any

from django.db import migrations

REMARK = re.compile(r"(.* is also stored for patient) (\S+)\.", re.DOTALL)


def use_current_codes(apps: Any, schema_editor: Any) -> None:
    jobs = apps.get_model("jobs", "Job").objects
    patients = apps.get_model("recordings", "Patient").objects.in_bulk()
    holders = {patient.code: patient for patient in patients.values()}
    used = jobs.filter(patient_id__in=patients).order_by().values_list("patient_id", "patient_code")
    renamed = [(patients[pk], code) for pk, code in used.distinct() if code != patients[pk].code]
    former_holders = {code: patient for patient, code in renamed}

    def mended(lines: list[str], upload: Any) -> Iterator[str]:
        read_at = upload.job.created_at if upload.job else upload.created_at
        for line in lines:
            if not (remark := REMARK.fullmatch(line)) or (
                remark[2] in holders and holders[remark[2]].created_at <= read_at
            ):
                yield line
            elif remark[2] in former_holders:
                yield f"{remark[1]} {former_holders[remark[2]].code}."

    for table, remarked in (
        ("Upload", {"preview__warnings__icontains": "also stored"}),
        ("CohortUpload", {"preview__patients__icontains": "also stored"}),
    ):
        for upload in apps.get_model("recordings", table).objects.filter(**remarked):
            rows = upload.preview["patients"] if table == "CohortUpload" else None
            for preview in [row["preview"] for row in rows] if rows else [upload.preview]:
                preview["warnings"] = list(mended(preview["warnings"], upload))
            upload.save(update_fields=["preview"])

    for patient, code in renamed:
        own = jobs.filter(patient_id=patient.pk)
        own.update(patient_code=patient.code)
        end = r"(?= has no | is not )" if code.isdecimal() else r"(?![\w/-]|\.\w)"
        for job in own.filter(outcome__contains=code):
            job.outcome = re.sub(rf"(?<![\w./-]){re.escape(code)}{end}", patient.code, job.outcome)
            job.save(update_fields=["outcome"])


class Migration(migrations.Migration):
    dependencies = [("jobs", "0003_presence"), ("recordings", "0009_cohort_uploads")]

    operations = [migrations.RunPython(use_current_codes, migrations.RunPython.noop)]
