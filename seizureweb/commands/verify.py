from argparse import Namespace

from analysis.errors import InputError
from seizureweb.commands.terminal import print_json, progress_bar, say
from seizureweb.upkeep.verifying import Fault, verify
from seizureweb.web.formatting import counted, size


def run(arguments: Namespace) -> None:
    with progress_bar("Verifying") as progress:
        report = verify(progress)
    faults = {
        fault: [{"path": f.path, "reason": f.reason} for f in report.findings if f.fault == fault]
        for fault in Fault
    }
    damaged, missing, orphans = map(len, faults.values())
    if arguments.json:
        totals = {"sound": report.is_sound, "files": report.files, "bytes": report.bytes}
        print_json({**totals, **faults})
    else:
        for finding in report.findings:
            say(f"{finding.path}: {finding.reason}")
        say(
            f"Checked {counted(report.files, 'file')} ({size(report.bytes)}): "
            f"{damaged} damaged, {missing} missing, {counted(orphans, 'orphan')}."
        )
    if not report.is_sound:
        raise InputError("The data folder is damaged.")
