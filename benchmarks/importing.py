"""Time and memory of `seizureweb ingest` on long EDF+ files, beside copying and checksumming."""

import argparse
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np

from analysis.io.edf.writer import EdfLayout, OutputSignal
from analysis.signal.montages import LONGITUDINAL

# As in CHB-MIT, one channel is there twice, and import must compare all of both to drop one.
LABELS = (*LONGITUDINAL, "P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8", "T8-P8")
RATE_HZ, BLOCK_S = 256, 600
RUNS = 3  # the best of each counts, since a first large write is slow on many machines


def write_noise(path: Path, hours: int) -> None:
    signals = list(np.random.default_rng(0).normal(0, 30, (len(LABELS), RATE_HZ * BLOCK_S)))
    signals[-1] = signals[LABELS.index("T8-P8")]
    outputs = [OutputSignal(label, RATE_HZ, 1000) for label in LABELS]
    layout = EdfLayout(outputs, hours * 3600, start=datetime(2025, 1, 6, 9))
    with path.open("wb") as file:
        file.write(layout.header())
        for onset_s in range(0, hours * 3600, BLOCK_S):
            file.writelines(layout.encode(onset_s, signals))
        os.fsync(file.fileno())


def copy_and_checksum_s(path: Path) -> float:
    """With no flush to disk, which the import does pay for."""
    began = time.perf_counter()
    copy = Path(shutil.copyfile(path, path.with_name("copy")))
    with copy.open("rb") as file:
        hashlib.file_digest(file, "sha256")
    elapsed = time.perf_counter() - began
    copy.unlink()
    return elapsed


def ingest(path: Path, data_dir: Path) -> tuple[float, float]:
    """Seconds and peak megabytes of the whole command, its start-up included."""
    shutil.rmtree(data_dir, ignore_errors=True)
    command = [sys.executable, "-m", "seizureweb"]
    environment = {**os.environ, "SEIZUREWEB_DATA_DIR": str(data_dir)}
    subprocess.run([*command, "migrate"], env=environment, check=True, capture_output=True)
    began = time.perf_counter()
    arguments = [*command, "ingest", str(path), "--patient", "p"]
    process = subprocess.Popen(arguments, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The import failed.")
    return time.perf_counter() - began, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def start_up_s(arguments: list[str], hidden: tuple[str, ...]) -> float:
    """The CPU seconds of a command, as if the `hidden` packages were not installed."""
    script = f"import runpy, sys; sys.modules.update(dict.fromkeys({hidden}))"
    script += "; runpy.run_module('seizureweb', run_name='__main__')"
    with tempfile.TemporaryDirectory() as data_dir:
        environment = {**os.environ, "SEIZUREWEB_DATA_DIR": data_dir}
        command = [sys.executable, "-c", script, *arguments]
        process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The command failed.")
    return usage.ru_utime + usage.ru_stime


def cost_of_vendor_libraries() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        write_noise(path := Path(name) / "noise.edf", 1)
        commands = {"help": ["--help"], "edf_import": ["ingest", str(path), "--patient", "p"]}
        ratios = {}
        for title, arguments in commands.items():
            runs = [[start_up_s(arguments, h) for h in ((), ("mne", "neo"))] for _ in range(RUNS)]
            with_s, without_s = np.min(runs, axis=0)
            ratios[f"{title}_with_over_without_mne"] = float(with_s / without_s)
    return ratios


def measure(hours: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "noise.edf"
        write_noise(path, hours)
        copy_s = min(copy_and_checksum_s(path) for _ in range(RUNS))
        import_s, peak_mb = min(ingest(path, Path(name) / "data") for _ in range(RUNS))
    return {"copy_s": copy_s, "import_s": import_s, "peak_mb": peak_mb}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    as_json = parser.parse_args().json
    short, long = measure(7), measure(72)
    ratios = {
        "import_over_copy": long["import_s"] / long["copy_s"],
        "memory_72h_over_7h": long["peak_mb"] / short["peak_mb"],
        **cost_of_vendor_libraries(),
    }
    results = {"7h": short, "72h": long, "ratios": ratios}
    if as_json:
        print(json.dumps(results, indent=2))
        return
    for name, figures in results.items():
        print(name, *(f"{key} {value:.2f}" for key, value in figures.items()), sep="  ")


if __name__ == "__main__":
    main()
