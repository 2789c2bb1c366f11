"""Our speed beside Python peers in their fastest form: CPU time of one thread, on simulated EEG.

Each race first checks that all computed the same thing. `make setup-bench` installs the peers.
"""

import os

for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):  # before numpy loads them
    os.environ[f"{library}_NUM_THREADS"] = "1"

import argparse
import json
import sys
from collections.abc import Callable
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

from benchmarks.races import RACES, Race

_MIN_ROUNDS, _MAX_ROUNDS, _ENOUGH_S = 3, 9, 15.0
_MAX_LAG = 1.5  # a form that takes this many times as long as the fastest drops out


def _timed(work: Callable[[], Any]) -> float:
    began = process_time()
    work()
    return process_time() - began


def run(race: Race) -> dict[str, Any]:
    """The best times. All take turns, so that a slow spell of the machine hits both sides."""
    ours = race.ours()
    for form in race.peer_forms.values():  # this warms them up too
        race.check(ours, form())
    ours_s, forms_s = inf, dict.fromkeys(race.peer_forms, inf)
    began = process_time()
    for done in range(_MAX_ROUNDS):
        if done >= _MIN_ROUNDS and process_time() - began > _ENOUGH_S:
            break
        ours_s = min(ours_s, _timed(race.ours))
        limit_s = _MAX_LAG * min(forms_s.values())
        for name, form in race.peer_forms.items():
            if forms_s[name] <= limit_s:
                forms_s[name] = min(forms_s[name], _timed(form))
    fastest = min(forms_s, key=forms_s.__getitem__)
    return {"ours_s": ours_s, "peer_s": forms_s[fastest], "peer_form": fastest, "forms_s": forms_s}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=RACES, action="append", help="default: all")
    parser.add_argument("--hours", type=float, default=24, help="of the two races over a day")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    times: dict[str, Any] = {}
    for name in options.only or RACES:
        print(name, file=sys.stderr, flush=True)
        with TemporaryDirectory() as folder:
            try:
                times[name] = run(RACES[name](options.hours, Path(folder)))
            except ModuleNotFoundError as error:
                sys.exit(f"{error}. `make setup-bench` installs the peers.")
    ratios = {name: own["peer_s"] / own["ours_s"] for name, own in times.items()}
    if options.json:
        print(json.dumps({"ratios": ratios, "times": times, "simulated": True}, indent=2))
        return
    print(f"| On simulated EEG | Ours | Peer | Times as fast | Peer's form |\n{'|---' * 5}|")
    for name, own in times.items():
        seconds = f"{own['ours_s']:.3g} s | {own['peer_s']:.3g} s"
        print(f"| `{name}` | {seconds} | {ratios[name]:.1f} | {own['peer_form']} |")


if __name__ == "__main__":
    main()
