"""Recordings whose files are gone or cut short, found without reading them."""

from django.db.models import QuerySet

from seizureweb.recordings.models import Recording
from seizureweb.storage import data_folder


def damaged_eeg(recordings: QuerySet[Recording]) -> dict[int, str]:
    """By id: "missing" or "cut short". `verify` finds every other kind of damage."""
    found = {}
    for pk, folder, files in recordings.values_list("pk", "folder", "files"):
        place = data_folder.locate(folder)
        try:
            sizes = {name: data_folder.inside(place, name).stat().st_size for name in files}
        except OSError:
            found[pk] = "missing"
        else:
            if any(size < files[name]["size"] for name, size in sizes.items()):
                found[pk] = "cut short"
    return found
