from argparse import Namespace

from seizureweb.backup.restoring import restore
from seizureweb.commands.terminal import progress_bar, say
from seizureweb.recordings.models import Patient, Recording
from seizureweb.web.formatting import counted


def run(arguments: Namespace) -> None:
    with progress_bar("Restoring") as progress:
        restore(arguments.file, progress)
    patients, recordings = Patient.objects.count(), Recording.objects.count()
    say(f"Restored {counted(patients, 'patient')} with {counted(recordings, 'recording')}.")
