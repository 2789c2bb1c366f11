"""Half an hour of a patient's real seizures, spliced together, from a file and live."""

from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
import pytest

from analysis import spans
from analysis.patient import Patient
from analysis.signal.montages import LONGITUDINAL
from benchmarks import status
from seizureweb.live import wire
from seizureweb.live.intake.receiving import receive
from seizureweb.modeling.models import Alarm
from seizureweb.ward.models import Notice
from tests.needs import DATA
from tests.web.helpers import edf, imported
from tests.web.test_live_scoring import Bed

pytestmark = pytest.mark.realdata
FOLDER, START, CHUNK_S = DATA / "chbmit" / "chb01", datetime(2025, 3, 1), 20
STATUS = (status.BEFORE_S, status.BEFORE_S + status.STATUS_S)


@cache
def night():
    signal = status.status_of([*Patient.from_folder(FOLDER).recordings.values()][6:])
    return signal[:, : signal.shape[1] // 256 * 256].astype(np.float32)


@pytest.fixture
def learned(admin, patient):
    files = {path.name: path.read_bytes() for path in sorted(FOLDER.glob("*.edf"))[:6]}
    listed = b"".join((FOLDER / "seizures.csv").read_bytes().splitlines(keepends=True)[:7])
    imported(admin, patient, files | {"seizures.csv": listed}, train=True)
    return patient


def assert_covered_and_the_next_caught(recording):
    first, second = Alarm.objects.standing().filter(recording=recording)
    assert first.model.active and second.model.active
    assert spans.total_s(spans.intersect([first.span], [STATUS])) > 0.9 * status.STATUS_S
    assert second.onset_s == pytest.approx(STATUS[1] + status.PAUSE_S, abs=15)


def test_from_a_file(admin, learned):
    seconds = night().shape[1] // 256
    imported(admin, learned, {"night.edf": edf(seconds, LONGITUDINAL, 0, START, night())})
    assert_covered_and_the_next_caught(learned.recordings.latest("pk"))


@pytest.mark.exhaustive
def test_live_with_one_urgent_notice(learned):
    bed, size = Bed(learned), 256 * CHUNK_S
    for number, first in enumerate(range(0, night().shape[1], size)):
        start = START.replace(tzinfo=UTC) + timedelta(seconds=CHUNK_S * number)
        signal = night()[:, first : first + size]
        receive(bed.device, wire.Chunk(bed.key, number, start, 256.0, LONGITUDINAL, signal))
        bed.score()
    assert_covered_and_the_next_caught(bed.stream.recording)
    assert [notice.kind for notice in Notice.objects.all()] == ["alarm", "prolonged", "alarm"]
