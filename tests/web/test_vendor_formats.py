"""A vendor's files, from the upload to the pages."""

import json
import logging

import numpy as np
import pytest

from tests.analysis.recordings import vendor_files
from tests.web.helpers import edf, examined, get, imported


@pytest.mark.parametrize(
    "kind",
    [
        kind if kind == "nihon kohden" else pytest.param(kind, marks=pytest.mark.exhaustive)
        for kind in vendor_files.WRITERS
    ],
)
def test_an_upload_is_stored_without_its_patients_name(
    admin, patient, tmp_path_factory, caplog, kind
):
    main = vendor_files.WRITERS[kind](tmp_path_factory.mktemp("files"))
    files = {path.name: path.read_bytes() for path in sorted(main.parent.iterdir())}
    with caplog.at_level(logging.DEBUG):
        upload = imported(admin, patient, files)
    recording = patient.recordings.get()
    assert recording.name == main.name.removesuffix(".gz")
    uv_per_count = vendor_files.NK_UV_PER_COUNT if kind == "nihon kohden" else 0.5
    stored = recording.eeg.read([0, 1, 2], 0, 0, 800)
    np.testing.assert_allclose(stored, vendor_files.COUNTS * uv_per_count, atol=1e-3)

    own = f"/recordings/{recording.pk}/"
    pages = [patient.get_absolute_url(), own, f"{own}details/", f"/api/v1{own}events/"]
    pages.append(f"/api/v1{own}span/?onset_s=0&offset_s=4")
    responses = [admin.get(page) for page in pages]
    assert [response.status_code for response in responses] == [200] * len(pages)
    shown = json.dumps([upload, get(admin, own[1:]), recording.description, caplog.text])
    assert b"Roe" not in b"".join([shown.encode(), *(each.getvalue() for each in responses)])


def test_a_format_that_cannot_be_read_is_named_and_stops_no_folder(admin, patient):
    files = {"d/study.erd": b"\1" * 99, "d/a.edf": edf(), "d/lost.LOG": b"\1" * 99}
    preview = examined(admin, patient, files)["preview"]
    assert (preview["refusals"], len(preview["recordings"])) == ([], 1)
    assert "Natus" in preview["why_skipped"]["d/study.erd"]
    assert "Nihon Kohden, give its .eeg" in preview["why_skipped"]["d/lost.LOG"]
