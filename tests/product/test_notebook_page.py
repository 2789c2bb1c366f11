"""docs/guides/notebook.md is run as it is written, and prints what it shows."""

import os
import re
import subprocess
import sys

import pytest

from tests.needs import DATA, ROOT

PAGE = (ROOT / "docs/guides/notebook.md").read_text()


def blocks(language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", PAGE, flags=re.DOTALL))


def words(text):
    return [float(word) if re.fullmatch(r"[\d.]+", word) else word for word in text.split()]


@pytest.mark.realdata
def test_the_page_goes_from_mne_to_a_label_curve(tmp_path):
    (tmp_path / "chb01").symlink_to(DATA / "chbmit/chb01")
    command = [
        sys.executable,
        "-c",
        f"{blocks('python')}import sys; assert 'django' not in sys.modules",
    ]
    environment = {**os.environ, "MPLBACKEND": "agg"}
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    # Another processor can tip the last digit.
    assert words(printed) == pytest.approx(words(blocks("text")), abs=0.011)
    assert (tmp_path / "label-curve.png").read_bytes().startswith(b"\x89PNG")
