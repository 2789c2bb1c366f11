import io
import zipfile

from seizureweb.jobs.running import run_waiting
from seizureweb.recordings.models import Cohort, CohortUpload
from seizureweb.recordings.seizures.record import seizures_of
from tests.web.helpers import edf, post


def eeg(seed):
    return edf(seconds=12, seed=seed)


def study(*folders, root="study", first_seed=0):
    """Each folder has its own night.edf, with a seizure from second 1, 2 and so on."""
    files = {}
    for number, folder in enumerate(folders, 1):
        files[f"{root}/{folder}/night.edf"] = eeg(first_seed + number)
        files[f"{root}/{folder}/seizures.csv"] = b"file,onset,offset\nnight.edf,%d,9\n" % number
    return files


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def onsets(cohort="c"):
    """Of each patient's seizures, by code."""
    patients = Cohort.objects.get(name=cohort).patients.all()
    return {patient.code: [s.onset_s for s in seizures_of(patient)] for patient in patients}


def examined_cohort(client, files, name="c"):
    listing = [{"name": file, "size": len(content)} for file, content in files.items()]
    upload = post(client, "cohort-uploads/", {"name": name, "files": listing}).json()
    address = f"cohort-uploads/{upload['id']}/"
    for file, content in zip(upload["files"], files.values(), strict=True):
        chunk = f"/api/v1/{address}files/{file['id']}/"
        assert (
            client.put(chunk, content, content_type="application/octet-stream").status_code == 200
        )
    assert post(client, f"{address}examine/").status_code == 200
    run_waiting()
    return CohortUpload.objects.get(pk=upload["id"])
