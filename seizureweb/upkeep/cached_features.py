"""Features can be dropped at any time: whoever needs them next computes them again."""

from collections.abc import Iterable

from seizureweb.db.transactions import for_patients
from seizureweb.modeling.models import WindowSet
from seizureweb.recordings.models import Patient
from seizureweb.storage import data_folder
from seizureweb.upkeep.files import FileKind, kind_of, sizes_under


def drop_features(patients: Iterable[Patient]) -> int:
    """Returns the bytes freed. Those of a live recording stay, so that no alarm is delayed."""
    freed = 0
    for patient in patients:
        live = tuple(patient.recordings.filter(growing=True).values_list("folder", flat=True))
        with for_patients(patient.pk):
            WindowSet.objects.filter(recording__patient=patient).delete()
        # Files alone, since a job may be about to write into their folder.
        for path, size in sizes_under(f"{data_folder.PATIENTS}/{patient.pk}").items():
            if kind_of(path) == FileKind.FEATURES and not path.startswith(live):
                data_folder.remove(path)
                freed += size
    return freed
