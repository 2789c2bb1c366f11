"""A small list in each form. All give a.edf one seizure, from 100 s to 140 s."""

import io
import struct
from datetime import datetime

from openpyxl import Workbook

from analysis.io.edf.writer import EdfLayout
from analysis.io.lists import KnownRecording

START = datetime(2020, 3, 2, 23, 58)
A = KnownRecording("a.edf", START, 3600)

SUMMARY = """Data Sampling Rate: 256 Hz

File Name: a.edf
File Start Time: 23:58:00
File End Time: 24:58:00
Number of Seizures in File: 1
Seizure 1 Start Time:  100 seconds
Seizure 1 End Time: 140 seconds

File Name: b.edf
Number of Seizures in File: 0
"""
SIENA = """Seizure n 1 (awake):
File name: a.edf
Registration start time: 23.58.00
Registration end time:  00.58.00
Seizure start time: 23.59.40
Seizure end time:00.00.20
"""


def workbook(*sheets):
    book = Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def wfdb(*samples):
    note = b"## time resolution: 200\0"
    content = struct.pack("<HH", 22 << 10, 63 << 10 | 23) + note
    for index, (before, sample) in enumerate(zip((0, *samples), samples, strict=False)):
        high, low = divmod(sample - before, 65536)
        content += struct.pack("<HhHH", 59 << 10, high, low, (32 + index % 2) << 10)
    return content + b"\0\0"


def annotations(start, *marks):
    entries = ["+0\x14\x14", *(f"+{onset_s}\x14{text}\x14" for onset_s, text in marks)]
    block = "\0".join(entries).encode().ljust(400, b"\0")
    return EdfLayout((), 1, 0.0, start, annotation_bytes=400).header() + block


FORMS = {
    "list.csv": b"file,onset,offset\na.edf,100,140\nb.edf,,\n",
    "dates.csv": b"Date;Start;End\n02.03.2020;23:59:40;00:00:20\n",
    "list.xlsx": workbook([["file", "onset", "duration"], ["a.edf", 100, 40]]),
    "summary.txt": SUMMARY.encode(),
    "siena.txt": SIENA.encode(),
    "a.edf.seizures": wfdb(20_000, 28_000),
    "a_events.tsv": b"onset\tduration\teventType\n5\t9\timpd\n100\t40\tsz_foc_ia\n",
    "marks.tsv": b"onset\tduration\ttrial_type\n100\tn/a\tsz onset\n140\t0\tsz end\n",
    "a.tse": b"version = tse_v1.0.0\n\n0.00 100.00 bckg 1.0000\n100.0000 140.0000 cpsz 1.0000\n",
    "a.csv_bi": b"channel,start_time,stop_time,label,confidence\nTERM,100,140,seiz,1.0000\n",
    "a_a1.tsv": b"# Recording: r1\n \n100\t140\tFIA\tHem:L, Orig:Temp\n",
    "mne.txt": b"# MNE-Annotations\n# orig_time : 2020-03-02 23:57:44.500000\n"
    b"# onset, duration, description\n115.5,40.0,seizure\n",
    "marks.xml": b"<annotationlist><recording_start_time>2020-03-02T23:58:00</recording_start_time>"
    b"<annotation><onset>2020-03-02T23:59:40.0000000</onset><duration>40</duration>"
    b"<description>Seizure</description></annotation></annotationlist>",
    "notes.edf": annotations(START, (100, "Seizure onset"), (140, "Seizure end")),
}
