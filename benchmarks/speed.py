"""Our speed beside the best Python peers: one core, the same simulated signal, after warm-up.

Each race first checks that both computed the same thing. `make setup-bench` installs the peers.
"""

import os

for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):  # before numpy loads them
    os.environ[f"{library}_NUM_THREADS"] = "1"

import argparse
import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from benchmarks.races import RACES, Race

_MAX_RUNS, _ENOUGH_S = 5, 4.0


def run(race: Race) -> dict[str, float]:
    """Each side's best time. They take turns, so that a slow spell of the machine hits both."""
    race.warm_up()
    times_s: dict[str, list[float]] = {"ours_s": [], "peer_s": []}
    for turn in range(_MAX_RUNS):
        results = []
        for own, work in zip(times_s.values(), (race.ours, race.peer), strict=True):
            if sum(own) < _ENOUGH_S:
                began = perf_counter()
                results.append(work())
                own.append(perf_counter() - began)
        if not turn:
            race.check(*results)
    return {side: min(own) for side, own in times_s.items()}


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
    print("| On simulated EEG | Ours | Peer | Times as fast |\n|---|---|---|---|")
    for name, own in times.items():
        print(f"| `{name}` | {own['ours_s']:.3g} s | {own['peer_s']:.3g} s | {ratios[name]:.1f} |")


if __name__ == "__main__":
    main()
