"""Files of the vendors' formats, written without the code under test.

Each writer takes counts as (channels, samples), and returns the file to give. Every header names
the same patient.
"""

import struct
from datetime import UTC, date, datetime, timedelta

import h5py
import mne
import numpy as np
from scipy.io import savemat

from tests.analysis.recordings.files import LABELS

RATE_HZ, START = 200, datetime(2020, 3, 22, 10, 11, 12)
PATIENT = "Jane Roe"
COUNTS = np.random.default_rng(1).integers(-400, 400, (3, 4 * RATE_HZ))
NK_UV_PER_COUNT = 6399.902 / 65535


def _put(content, offset, layout, *values):
    struct.pack_into(f"<{layout}", content, offset, *values)


def _multiplexed(counts, dtype="<i2"):
    return counts.T.astype(dtype).tobytes()


def _nk_beginning(size, device):
    content = bytearray(size)
    _put(content, 0, "16s", device)
    _put(content, 0x40, "14s", f"{START:%Y%m%d%H%M%S}".encode())
    _put(content, 0x81, "16s", device)
    return content


def nihon_kohden(
    folder, counts=COUNTS, blocks=((0, 0),), log=(), lists=1, device=b"EEG-1100C V01.00"
):
    """`blocks` are (first sample, second), and `log` has (text, stored seconds, second or None)."""
    eeg = _nk_beginning(0x17FE, device)
    _put(eeg, 0x91, "B", lists)
    pieces = np.split(counts, [first for first, _ in blocks[1:]], axis=1)
    for number, members in enumerate(np.array_split(range(len(blocks)), lists)):
        listed = 0x400 + 0x200 * number
        _put(eeg, 0x92 + 20 * number, "I", listed)
        _put(eeg, listed + 17, "B", len(members))
        for place, member in enumerate(members):
            _put(eeg, listed + 18 + 20 * place, "I", len(eeg))
            stamp = bytes.fromhex(f"{START + timedelta(seconds=blocks[member][1]):%y%m%d%H%M%S}")
            tenths = pieces[member].shape[1] * 10 // RATE_HZ
            eeg += struct.pack("<B19x6sHI6xB", 1, stamp, RATE_HZ | 0xC000, tenths, len(counts))
            eeg += b"".join(struct.pack("B9x", code) for code in range(len(counts)))
            eeg += _multiplexed(np.vstack([pieces[member], pieces[member][:1] * 0]) + 2**15, "<u2")
    (folder / "a.EEG").write_bytes(eeg)
    names = [f"{code:04}={label}" for code, label in enumerate(LABELS)]
    (folder / "a.21E").write_text("\r\n".join(["[ELECTRODE]", *names]))
    (folder / "a.PNT").write_bytes(_nk_beginning(0x62E, device) + PATIENT.encode())
    events = _nk_beginning(0x300, device)
    _put(events, 0x91, "B", 1)
    for number in (0, 22):
        _put(events, 0x92 + 20 * number, "I", len(events))
        events += struct.pack("<x16sxBx", device, len(log))
        for text, stored_s, clock_s in log:
            clock = (
                "" if clock_s is None else f"({START + timedelta(seconds=clock_s):%y%m%d%H%M%S})"
            )
            first = f"{text[:20]:\0<20}0000{int(stored_s):02}{clock}"
            second = f"{text[20:]:\0<20}0000{round(stored_s % 1 * 1e6):06}"
            events += struct.pack("45s", (second if number else first).encode("latin-1"))
    (folder / "a.LOG").write_bytes(events)
    return folder / "a.EEG"


def persyst(
    folder, counts=COUNTS, stamps=(), comments=(), channel_map=None, day="2020.03.22", **info
):
    """A count is 0.5 µV."""
    info = {
        "File": "a.dat",
        "FileType": "Interleaved",
        "SamplingRate": RATE_HZ,
        "HeaderLength": 0,
        "Calibration": 0.5,
        "WaveformCount": len(counts),
        "DataType": 0,
    } | info
    lines = ["[FileInfo]", *(f"{key}={value}" for key, value in info.items()), "[Patient]"]
    lines += ["First=Jane", "Last=Roe", "Sex=f", "Hand=r", "BirthDate=05/02/51", "ID=Roe1951"]
    lines += [f"TestDate={day}", f"TestTime={START:%H:%M:%S}", "[ChannelMap]"]
    lines += channel_map or [f"{label}={place}" for place, label in enumerate(LABELS, 1)]
    lines += ["[SampleTimes]", *stamps, "[Comments]", *comments]
    (folder / "a.lay").write_text("\r\n".join(lines), "cp1252")
    samples = _multiplexed(counts, "<i4" if info["DataType"] == 7 else "<i2")
    (folder / "a.dat").write_bytes(bytes(info["HeaderLength"]) + samples)
    return folder / "a.lay"


def nicolet(folder, counts=COUNTS, **info):
    """A count is 0.5 µV."""
    info = {
        "start_ts": f"{START}.000",
        "num_samples": counts.shape[1],
        "sample_freq": RATE_HZ,
        "conversion_factor": 0.5,
        "num_channels": len(counts),
        "elec_names": f"[{','.join(LABELS)}]",
        "pat_id": 1951,
    } | info
    (folder / "a.head").write_text("".join(f"{key}={value}\n" for key, value in info.items()))
    (folder / "a.data").write_bytes(_multiplexed(counts))
    return folder / "a.data"


def _struct_array(names, rows):
    return np.array([tuple(row) for row in rows], [(name, object) for name in names])


def eeglab(folder, counts=COUNTS, events=(), form="flat", fdt=False, types=("", "", ""), **fields):
    """A count is 0.5 µV. `events` are (type, latency, duration)."""
    dataset = {
        "setname": PATIENT,
        "subject": PATIENT,
        "nbchan": float(len(counts)),
        "trials": 1.0,
        "pnts": float(counts.shape[1]),
        "srate": float(RATE_HZ),
        "data": "a.fdt" if fdt else (counts / 2).astype("f4"),
        "chanlocs": _struct_array(("labels", "type"), zip(LABELS, types, strict=True)),
        "event": _struct_array(("type", "latency", "duration"), events) if events else [],
        "etc": {"T0": np.array(START.timetuple()[:6], float)},
    } | fields
    if fdt:
        (folder / "a.fdt").write_bytes(_multiplexed(counts / 2, "<f4"))
    if form == "7.3":
        _save_73(folder / "a.set", {"EEG": dataset})
    else:
        variables = dataset if form == "flat" else {"EEG": dataset}
        savemat(folder / "a.set", variables, appendmat=False, do_compression=form == "packed")
    return folder / "a.set"


def _save_73(path, variables):
    def put(group, name, value):
        if getattr(getattr(value, "dtype", None), "names", None) and len(value) == 1:
            value = {field: value[0][field] for field in value.dtype.names}
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field, content in value.items():
                put(item, field, content)
        elif getattr(getattr(value, "dtype", None), "names", None):
            item, kind = group.create_group(name), "struct"
            pool = group.file.require_group("#refs#")
            for field in value.dtype.names:
                cells = [[put(pool, str(len(pool)), cell).ref] for cell in value[field]]
                item.create_dataset(field, data=np.array(cells, h5py.ref_dtype))
        else:
            kind = "char" if isinstance(value, str) else "double"
            value = np.array(list(map(ord, value)), "u2") if kind == "char" else np.asarray(value)
            stored = np.atleast_2d(value).T if value.size else np.zeros(2, "u8")
            item = group.create_dataset(name, data=stored)
            if not value.size:
                item.attrs["MATLAB_empty"] = np.uint8(1)
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def fif(
    folder,
    counts=COUNTS,
    events=(),
    name="a_raw.fif",
    types="eeg",
    bads=(),
    start=START,
    first_sample=0,
    **saving,
):
    """A count is 0.5 µV. `events` are (onset, duration, text)."""
    with mne.use_log_level("ERROR"):
        info = mne.create_info(LABELS, RATE_HZ, types)
        info["bads"] = list(bads)
        info["subject_info"] = {
            "first_name": "Jane",
            "last_name": "Roe",
            "birthday": date(1951, 5, 2),
        }
        raw = mne.io.RawArray(counts * 0.5e-6, info, first_samp=first_sample)
        raw.set_meas_date(start and start.replace(tzinfo=UTC))
        for onset_s, duration_s, text in events:
            raw.annotations.append(onset_s + raw.first_time, duration_s, text)
        raw.save(folder / name, **{"buffer_size_sec": 1.0} | saving)
    return folder / name


def _gdf_time(moment):
    return round(((moment - datetime.min) / timedelta(days=1) + 367) * 2**32)


def gdf(
    folder,
    counts=COUNTS,
    events=(),
    version="2.20",
    unit=("uV", 4275),
    texts=(),
    event_hz=RATE_HZ,
    stamped=False,
    slow=1,
):
    """A count is half a unit. `events` are (position, code, duration, second).

    The last channel keeps one sample in `slow`.
    """
    is_old, n = version < "1.9", len(counts)
    words = b"\0" + b"".join(text.encode() + b"\0" for text in texts)
    third = (struct.pack("<I", len(words) * 256 + 1) + words).ljust(256, b"\0") if texts else b""
    header, size = bytearray(256 * (n + 1)), 256 * (n + 1) + len(third)
    _put(header, 0, "8s66s", f"GDF {version}".encode(), b"1951 Jane_Roe")
    if is_old:
        _put(header, 168, "16sq", f"{START:%Y%m%d%H%M%S}00".encode(), size)
    else:
        _put(header, 168, "QQH", _gdf_time(START), _gdf_time(datetime(1951, 5, 2)), size // 256)
    records = counts.shape[1] // RATE_HZ
    _put(header, 236, "qIII", records, 1, 1, n)
    labels = [label.encode() for label in LABELS] + [b"E%d" % i for i in range(3, n)]
    digital = "q" if is_old else "d"
    columns = [(0, "16s", labels), (104, "d", [-400] * n), (112, "d", [600] * n)]
    columns += [(120, digital, [-800] * n), (128, digital, [1200] * n), (220, "I", [3] * n)]
    columns += [(216, "I", [RATE_HZ] * (n - 1) + [RATE_HZ // slow])]
    columns += [(96, "8s", [unit[0].encode()] * n) if is_old else (102, "H", [unit[1]] * n)]
    for offset, layout, values in columns:
        _put(header, 256 + offset * n, layout * n, *values)
    rows = [*counts[:-1], counts[-1, ::slow]]
    samples = np.hstack([row.reshape(records, -1) for row in rows]).astype("<i2").tobytes()
    mode, count = 7 if stamped else 3, len(events)
    table = struct.pack("<II", event_hz * 256 + mode, count)
    if not is_old:
        table = struct.pack("<If", count * 256 + mode, event_hz)
    positions, codes, durations, seconds = zip(*events, strict=True) if events else [()] * 4
    table += struct.pack(f"<{count}I{count}H{2 * count}x{count}I", *positions, *codes, *durations)
    if stamped:
        table += struct.pack(
            f"<{count}Q", *(_gdf_time(START + timedelta(seconds=s)) for s in seconds)
        )
    (folder / "a.gdf").write_bytes(header + third + samples + table)
    return folder / "a.gdf"


def cnt(
    folder,
    counts=COUNTS,
    events=(),
    width=2,
    day="03/22/20",
    labels=LABELS,
    bad=(),
    in_a_row=1,
    stated=None,
):
    """A count is 0.5 µV. `events` are (sample, stimulus, flags)."""
    n, samples = counts.shape
    header = bytearray(900 + 75 * n)
    _put(header, 0, "12s", b"Version 3.0")
    _put(header, 121, "20s", PATIENT.encode())
    _put(header, 225, "10s12s", day.encode(), f"{START:%H:%M:%S}".encode())
    _put(header, 370, "H4xH", n, RATE_HZ)
    _put(header, 864, "i", samples if stated is None else stated)
    _put(header, 886, "i4xi", len(header) + counts.size * width, in_a_row * width)
    for number, label in enumerate(labels):
        fields = (label.encode(), label in bad, number + 1, 1, 7, 102.4, 1)
        _put(header, 900 + 75 * number, "10s4xB4xff20xh10xf8xf", *fields)
    blocks = (counts + 7).reshape(n, -1, in_a_row).swapaxes(0, 1).astype(f"<i{width}").tobytes()
    table = struct.pack("<Bii", 2, 19 * len(events), 0)
    for sample, stimulus, flags in events:
        table += struct.pack("<HBBi11x", stimulus, 0, flags, len(header) + (sample + 1) * n * width)
    (folder / "a.cnt").write_bytes(header + blocks + table)
    return folder / "a.cnt"


def micromed(folder, counts=COUNTS, notes=(), pieces=(), grounds=("G2",) * 3):
    """A count is 0.5 µV. `notes` are (sample, text), `pieces` (original sample, stored sample)."""
    electrodes = b"".join(
        struct.pack(
            "<2x6s6s5ih8xH82x",
            label.encode(),
            ground.encode(),
            0,
            65535,
            2**15,
            -(2**14),
            2**14,
            0,
            1,
        )
        for label, ground in zip(LABELS, grounds, strict=True)
    )
    written = b"".join(struct.pack("<I40s", at, text.encode("latin-1")) for at, text in notes)
    zones = {
        "ORDER": struct.pack("<3H", 0, 1, 2),
        "LABCOD": electrodes,
        "NOTE": written + bytes(44),
        "FLAGS": b"",
        "TRONCA": b"".join(struct.pack("<II", *piece) for piece in pieces) + bytes(8),
        **dict.fromkeys(("IMPED_B", "IMPED_E", "MONTAGE", "COMPRESS", "AVERAGE"), b""),
        **dict.fromkeys(("HISTORY", "DVIDEO", "EVENT A", "EVENT B"), bytes(12)),
        "TRIGGER": b"\xff" * 6,
    }
    header = bytearray(640)
    _put(header, 0, "32s32x22s20s", b"* MICROMED  Brain-Quick file *\0\x1a", b"Roe", b"Jane")
    _put(header, 128, "6B", START.day, START.month, START.year - 1900, *START.timetuple()[3:6])
    _put(header, 175, "B", 4)
    for number, (name, content) in enumerate(zones.items()):
        _put(header, 176 + 16 * number, "8sII", name.ljust(8).encode(), len(header), len(content))
        header += content
    _put(header, 138, "I4H", len(header), len(counts), 2 * len(counts), RATE_HZ, 2)
    (folder / "a.TRC").write_bytes(header + _multiplexed(counts + 2**15, "<u2"))
    return folder / "a.TRC"


def by_mne(path):
    options = {"ch_type": "eeg"} if path.suffix == ".data" else {}
    reader = mne.io.read_raw_nihon if path.suffix == ".EEG" else mne.io.read_raw
    return reader(path, verbose="ERROR", **options)


# Each has one event, at 1.5 s.
WITH_AN_EVENT = {
    "nihon kohden": lambda folder: nihon_kohden(folder, log=[("seizure", 1.5, 1)]),
    "persyst": lambda folder: persyst(folder, stamps=["0=36672"], comments=["1.5,1,0,0,seizure"]),
    "eeglab": lambda folder: eeglab(folder, events=[("seizure", 301.0, 200.0)]),
    "eeglab packed": lambda folder: eeglab(
        folder, events=[("seizure", 301.0, 200.0)], form="packed"
    ),
    "eeglab fdt": lambda folder: eeglab(folder, events=[("seizure", 301.0, 200.0)], fdt=True),
    "eeglab 7.3": lambda folder: eeglab(folder, events=[("seizure", 301.0, 200.0)], form="7.3"),
    "fif": lambda folder: fif(folder, events=[(1.5, 1, "seizure")]),
    "fif.gz": lambda folder: fif(folder, events=[(1.5, 1, "seizure")], name="a_raw.fif.gz"),
    "gdf 1": lambda folder: gdf(folder, events=[(301, 7, 200, 0)], version="1.25"),
    "gdf 2": lambda folder: gdf(folder, events=[(301, 7, 200, 0)]),
    "cnt": lambda folder: cnt(folder, events=[(300, 7, 0)]),
    "cnt 32": lambda folder: cnt(folder, events=[(300, 7, 0)], width=4),
    "micromed": lambda folder: micromed(folder, notes=[(300, "seizure")]),
}
WRITERS = {**WITH_AN_EVENT, "nicolet": nicolet}
