"""The CPU time of a server that this process has started, and of what runs beside it."""

from collections import defaultdict
from contextlib import suppress

import psutil

_PARTS = {
    "intake_process": "intake",
    "scoring_process": "scoring",
    "jobs.worker": "jobs",
    "seizureweb serve": "pages",
    "chrom": "browser",
}


def cpu_s_by_part() -> dict[str, float]:
    """So far. `database` is every PostgreSQL process of this machine, so run no other."""
    own, used = psutil.Process(), defaultdict[str, float](float)
    started = set(own.children(recursive=True))
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            times, command = process.cpu_times(), " ".join(process.cmdline())
            if process.name() == "postgres":  # ended connections count for their parent
                used["database"] += sum(times[:4])
            elif process == own:
                used["devices"] += sum(times[:2])
            elif process in started:
                part = next((_PARTS[sign] for sign in _PARTS if sign in command), "other")
                used[part] += sum(times[:2])
    return used
