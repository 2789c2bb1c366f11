from argparse import Namespace

from seizureweb.backup.saving import back_up
from seizureweb.commands.terminal import progress_bar, say, warn


def run(arguments: Namespace) -> None:
    with progress_bar("Backing up") as progress:
        lacking = back_up(arguments.file, progress)
    for path in lacking:
        warn(f"{path} is missing from the data folder, and so from the backup.")
    say(f"Wrote {arguments.file} ({arguments.file.stat().st_size / 1e6:,.1f} MB).")
