"""Peak memory of `seizureweb ingest` on vendors' files of two lengths, and on a very wide EDF."""

import argparse
import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from analysis.io.edf.writer import EdfLayout, OutputSignal
from benchmarks.importing import ingest

WIDE_CHANNELS, WIDE_RATE_HZ = 256, 2000
FORMATS = ("nihon_kohden", "persyst", "nicolet", "eeglab", "fif", "gdf", "cnt", "micromed")


def write_wide(folder: Path, minutes: int) -> Path:
    """Sixteen depth electrodes of sixteen contacts."""
    labels = [f"L{chr(65 + n // 16)}{n % 16 + 1}" for n in range(WIDE_CHANNELS)]
    signals = list(np.random.default_rng(0).normal(0, 30, (WIDE_CHANNELS, 10 * WIDE_RATE_HZ)))
    outputs = [OutputSignal(label, WIDE_RATE_HZ, 1000) for label in labels]
    layout = EdfLayout(outputs, 60 * minutes, start=datetime(2025, 1, 6, 9))
    with (folder / "wide.edf").open("wb") as file:
        file.write(layout.header())
        for onset_s in range(0, 60 * minutes, 10):
            file.writelines(layout.encode(onset_s, signals))
    return folder / "wide.edf"


def write_vendors(folder: Path, name: str, hours: int) -> Path:
    """The tests' writers hold a whole file in memory."""
    from tests.analysis.recordings import vendor_files

    shape = (len(vendor_files.LABELS), hours * 3600 * vendor_files.RATE_HZ)
    return getattr(vendor_files, name)(folder, np.random.default_rng(0).integers(-99, 99, shape))


def peak_mb(write, *arguments) -> float:
    with tempfile.TemporaryDirectory() as name:
        # A child's peak counts its parent's, so this process must stay small.
        with ProcessPoolExecutor(1, get_context("spawn")) as writer:
            path = writer.submit(write, Path(name), *arguments).result()
        return ingest(path, Path(name) / "data")[1]


def compared(short_mb: float, long_mb: float) -> dict[str, float]:
    return {"short_mb": short_mb, "long_mb": long_mb, "long_over_short": long_mb / short_mb}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=(*FORMATS, "wide"))
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    results = {}
    for name in arguments.only or (*FORMATS, "wide"):
        if name == "wide":
            results[name] = compared(*(peak_mb(write_wide, minutes) for minutes in (6, 60)))
        else:
            results[name] = compared(*(peak_mb(write_vendors, name, hours) for hours in (4, 40)))
        if not arguments.json:
            print(name, *(f"{key} {value:.2f}" for key, value in results[name].items()), sep="  ")
    if arguments.json:
        print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
