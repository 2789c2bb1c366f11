"""Time and memory of `seizureweb scan` on a long simulated EDF+ file, beside just reading it."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from analysis.io import open_recording
from analysis.io.edf.header import SIMULATED
from analysis.io.edf.writer import EdfLayout, OutputSignal
from analysis.simulation import SimulatedPatient
from analysis.simulation.head import POSITIONS, RATE_HZ

STRETCH_S, BLOCK_S = 600, 60
ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def write_repeated(path: Path, channels: int, stretches: int) -> None:
    """A simulated stretch with one seizure, over and over. Wider files repeat its channels too."""
    stay = SimulatedPatient(STRETCH_S / 3600, seizures=1, channels=min(channels, len(POSITIONS)))
    labels = stay.electrodes if channels <= len(POSITIONS) else [f"E{i}" for i in range(channels)]
    signals = [OutputSignal(label, RATE_HZ, peak_uv=3000) for label in labels]
    layout = EdfLayout(signals, stretches * STRETCH_S, equipment=SIMULATED)
    blocks = [stay.render(at_s, BLOCK_S) for at_s in range(0, STRETCH_S, BLOCK_S)]
    with path.open("wb") as file:
        file.write(layout.header())
        for number in range(stretches * len(blocks)):
            block = blocks[number % len(blocks)]
            rows = [block[channel % len(block)] for channel in range(channels)]
            file.writelines(layout.encode(number * BLOCK_S, rows))
        file.flush()
        os.fsync(file.fileno())


def reading_s(path: Path) -> float:
    """To open the file and turn every sample into µV."""
    began = time.perf_counter()
    recording = open_recording(path)
    for _ in recording.chunks([channel.id for channel in recording.channels]):
        pass
    return time.perf_counter() - began


def scanning(path: Path) -> dict[str, float]:
    """The whole command on one thread, its start-up included."""
    command = [sys.executable, "-m", "seizureweb", "scan", str(path), "--json"]
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        process = subprocess.Popen(command, env=os.environ | ONE_CORE, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s, process.returncode = time.perf_counter() - began, status
        if status:
            sys.exit("The scan failed.")
        output.seek(0)
        (scanned,) = json.load(output)["files"]
    return {
        "hours": scanned["duration_s"] / 3600,
        "alarms": len(scanned["alarms"]),
        "wall_s": wall_s,
        "cpu_s": usage.ru_utime + usage.ru_stime,
        "peak_mb": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=23, help="default: 23")
    parser.add_argument("--hours", type=float, default=24, help="default: 24")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "simulated.edf"
        stretches = max(1, round(arguments.hours * 3600 / STRETCH_S))
        # A child's peak memory starts from its parent's, so this process has to stay small.
        with ProcessPoolExecutor(1) as other:
            other.submit(write_repeated, path, arguments.channels, stretches).result()
        figures = {"channels": arguments.channels, **scanning(path), "read_s": reading_s(path)}
    figures["scan_over_read"] = figures["wall_s"] / figures["read_s"]
    if arguments.json:
        print(json.dumps({"simulated": True, **figures}, indent=2))
    else:
        print("simulated", *(f"{key} {value:.4g}" for key, value in figures.items()), sep="  ")


if __name__ == "__main__":
    main()
