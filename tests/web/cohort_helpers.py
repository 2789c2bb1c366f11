import io
import zipfile

from seizureweb.recordings.models import Cohort
from seizureweb.recordings.seizures.record import seizures_of
from tests.web.helpers import edf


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
