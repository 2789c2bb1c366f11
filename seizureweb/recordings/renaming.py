"""Keeps the copies of a patient's code in step with it, so that erasing finds them all."""

import re
from collections.abc import Callable
from typing import Any

from seizureweb.jobs.models import Job
from seizureweb.recordings.importing.duplicates import ALSO_STORED_FOR
from seizureweb.recordings.models import CohortUpload, Patient, Upload

_REMARK = re.compile(rf"(.* {ALSO_STORED_FOR}) (\S+)\.", re.DOTALL)


def follow_rename(patient: Patient, former: str) -> None:
    """Call it in the transaction that saves the patient."""
    if former == patient.code:
        return
    jobs = Job.objects.filter(patient_id=patient.pk)
    jobs.update(patient_code=patient.code)
    # Not as part of a file's name. A bare number is a code only where it is the subject.
    end = r"(?= has no | is not )" if former.isdecimal() else r"(?![\w/-]|\.\w)"
    named = re.compile(rf"(?<![\w./-]){re.escape(former)}{end}")
    for pk, outcome in jobs.filter(outcome__contains=former).values_list("pk", "outcome"):
        jobs.filter(pk=pk).update(outcome=named.sub(patient.code, outcome))
    _rename_in_previews(lambda code: patient.code if code == former else code)


def forget_erased_codes() -> None:
    """Any code that is nobody's, since a job can have written one just as it was changed."""
    codes = set(Patient.objects.values_list("code", flat=True))
    _rename_in_previews(lambda code: code if code in codes else None)


def _rename_in_previews(now: Callable[[str], str | None]) -> None:
    """A warning goes if `now` has no code for the patient whom it names."""

    def mend(preview: dict[str, Any]) -> bool:
        before, preview["warnings"] = preview["warnings"], []
        for line in before:
            if not (remark := _REMARK.fullmatch(line)):
                preview["warnings"].append(line)
            elif code := now(remark[2]):
                preview["warnings"].append(f"{remark[1]} {code}.")
        return bool(preview["warnings"] != before)

    for upload in Upload.objects.filter(preview__warnings__icontains=ALSO_STORED_FOR):
        if upload.preview and mend(upload.preview):
            upload.save(update_fields=["preview"])
    for several in CohortUpload.objects.filter(preview__isnull=False):
        if sum(mend(row["preview"]) for row in (several.preview or {})["patients"]):
            several.save(update_fields=["preview"])
