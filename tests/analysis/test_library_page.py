"""docs/reference/library.md is run as it is written."""

import re
import subprocess
import sys
from importlib import import_module

import pytest

from tests.needs import DATA, ROOT

PAGE = (ROOT / "docs/reference/library.md").read_text()


@pytest.mark.realdata
def test_the_scripts_run_without_the_web_application(tmp_path):
    first, second = re.findall(r"```python\n(.*?)```", PAGE, flags=re.DOTALL)
    assert len(first.splitlines()) <= 10
    script = f"{first}{second}print('django' in sys.modules)"
    command = [sys.executable, "-c", script, DATA / "chbmit/chb01"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert re.fullmatch(r"Caught 7 of 7 seizures, AUC .*\n[1-9]\d* alarms .*\nFalse\n", printed)


def test_every_public_name_exists():
    rows = re.findall(r"^\| `(analysis[\w.]*)` \| (.*?) \|", PAGE, flags=re.MULTILINE)
    assert len(rows) > 10
    for module, names in rows:
        assert set(re.findall(r"`(\w+)`", names)) <= set(dir(import_module(module)))
