"""Gives compiled kernels a place to be kept when the installed code is read-only."""

import os
import tempfile
from pathlib import Path

import analysis


def choose_kernel_cache(data_dir: Path) -> None:
    """Numba would try the home folder next, which a service often lacks."""
    beside_code = Path(analysis.__file__).parent / "__pycache__"
    try:
        beside_code.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=beside_code).close()
    except OSError:
        os.environ.setdefault("NUMBA_CACHE_DIR", str(data_dir / "compiled"))
