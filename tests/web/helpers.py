import io
import zipfile
from datetime import datetime
from html.parser import HTMLParser

import numpy as np

from analysis.io.edf.writer import EdfLayout, OutputSignal
from seizureweb.jobs.running import run_waiting

PASSWORD = "a long test password"
START = datetime(2024, 5, 6, 10)
CHUNK_BYTES = 2**22


def edf(seconds=30, labels=("Fp1", "F7", "T7"), seed=0, start=START, signals=None, events=()):
    """A small EDF+ file of noise, or of `signals`, as bytes. `events` are times and texts."""
    if signals is None:
        signals = np.random.default_rng(seed).normal(0, 20, (len(labels), 256 * seconds))
    outputs = [OutputSignal(label, 256, 1000) for label in labels]
    layout = EdfLayout(outputs, seconds, start=start, annotation_bytes=64)
    records = list(layout.encode(0, list(signals)))
    for second, text in events:
        note = f"+{second}\x14\x14\0+{second}\x14{text}\x14".encode()
        records[second] = records[second][:-64] + note.ljust(64, b"\0")
    return layout.header() + b"".join(records)


def post(client, path, body=None):
    return client.post(f"/api/v1/{path}", body, format="json")


def get(client, path, **query):
    response = client.get(f"/api/v1/{path}", query)
    assert response.status_code == 200, response.content
    return response.json()


def tab(patient, name):
    return f"{patient.get_absolute_url()}{name}/"


def signs_in(client, username, password=PASSWORD):
    return client.post("/sign-in/", {"username": username, "password": password}).status_code == 302


def rows(client, path, **query):
    return get(client, path, **query)["results"]


def announce(client, patient, files):
    listing = [{"name": name, "size": len(content)} for name, content in files.items()]
    return post(client, "uploads/", {"patient": patient.pk, "files": listing}).json()


def send_chunk(client, upload, index, offset, chunk):
    address = f"/api/v1/uploads/{upload['id']}/files/{upload['files'][index]['id']}/"
    return client.put(f"{address}?offset={offset}", chunk, content_type="application/octet-stream")


def examined(client, patient, files):
    upload = announce(client, patient, files)
    for index, content in enumerate(files.values()):
        for offset in range(0, len(content) or 1, CHUNK_BYTES):
            chunk = content[offset : offset + CHUNK_BYTES]
            assert send_chunk(client, upload, index, offset, chunk).status_code == 200
    assert post(client, f"uploads/{upload['id']}/examine/").status_code == 200
    run_waiting()
    return get(client, f"uploads/{upload['id']}/")


def imported(client, patient, files, train=False):
    upload = examined(client, patient, files)
    response = post(client, f"uploads/{upload['id']}/confirm/", {"train": train})
    assert response.status_code == 200, (response.content, upload["preview"])
    run_waiting()
    return upload


def download(client, path):
    response = client.get(f"/api/v1/{path}")
    assert response.status_code == 200
    content = b"".join(response.streaming_content)
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return {response["Content-Disposition"].split('"')[1]: content}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def stored_files(data_dir):
    return sorted(path for path in data_dir.rglob("*") if path.is_file())


def marked(recording, kind):
    return [(a.onset_s, a.offset_s) for a in recording.annotations.current().filter(kind=kind)]


def form_on(page):
    """What a browser would send of a page's fields, untouched."""
    fields, selects = {}, []

    class Fields(HTMLParser):
        def handle_starttag(self, tag, attributes):
            given = dict(attributes)
            ticked = "checked" in given or given.get("type") not in ("checkbox", "radio")
            if tag == "select":
                selects.append(given["name"])
            elif tag == "option" and "selected" in given and "value" in given:
                fields[selects[-1]] = [given["value"]]
            elif tag == "input" and "name" in given and ticked:
                unset = "on" if "checked" in given else ""
                fields.setdefault(given["name"], []).append(given.get("value", unset))

    Fields().feed(page.text.partition("<main>")[2])
    return fields
