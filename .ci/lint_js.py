"""Runs Biome and tsc on every file in ./static/js that unchecked_js.txt does not list."""

import re
import subprocess
import sys
from pathlib import Path

_HERE = Path(__file__).resolve().parent
_TOOLS = _HERE.parent / "node_modules" / ".bin"


def unchecked_files() -> set[str]:
    lines = (_HERE / "unchecked_js.txt").read_text().splitlines()
    return {line for line in lines if line and not line.startswith("#")}


def _passes_biome(files: list[str]) -> bool:
    command = [str(_TOOLS / "biome"), "lint", "--error-on-warnings", "--colors=off", *files]
    return not files or subprocess.run(command).returncode == 0


def _passes_tsc(unchecked: set[str]) -> bool:
    """tsc reports on whatever is imported, even if it is excluded, so its report is filtered."""
    result = subprocess.run(
        [_TOOLS / "tsc", "--pretty", "false"], stdout=subprocess.PIPE, text=True
    )
    errors = re.findall(r"^\S.*(?:\n .*)*", result.stdout, re.M)
    reported = [error for error in errors if error.partition("(")[0] not in unchecked]
    for error in reported:
        print(error)
    crashed = result.returncode != 0 and not errors
    return not reported and not crashed


def main() -> int:
    unchecked = unchecked_files()
    found = {file.as_posix() for file in Path("static/js").rglob("*") if file.is_file()}
    files = sorted(found - unchecked)
    passed = all([_passes_biome(files), _passes_tsc(unchecked)])
    print(f"JavaScript files checked: {len(files)}. {'No errors' if passed else 'Errors'} found.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
