"""Small files of each format, written without the code under test."""

import h5py
import numpy as np

SIGNAL = np.random.default_rng(0).normal(0, 50, (3, 600)).round(2)
COUNTS = SIGNAL.round()
LABELS = ["C3", "C4", "Cz"]


def samples(recording):
    return np.hstack(list(recording.chunks(range(len(recording.channels)))))


def labels(recording):
    return [channel.label for channel in recording.channels]


def edf(blocks, kind="EDF+C", names=("C3", "C4"), ranges=("-100", "100")):
    """A 1 s record of 4 samples a channel for each annotation block. Channels hold equal counts."""
    signals = [(name, "", "uV", *ranges, -1000, 1000, "", 4, "") for name in names]
    signals.append(("EDF Annotations", "", "", -1, 1, -32768, 32767, "", 30, ""))
    fields = [(0, 8), ("X F 02-MAY-1951 Jane_Roe", 80), ("", 80), ("02.03.2010.00.00", 16)]
    fields += [(256 * (len(signals) + 1), 8), (kind, 44), (len(blocks), 8), (1, 8)]
    fields.append((len(signals), 4))
    for column, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[column], width) for signal in signals]
    counts = np.array([10, 20, 30, 40] * len(names), "<i2").tobytes()
    header = "".join(str(value).ljust(width) for value, width in fields).encode()
    return header + b"".join(counts + block.ljust(60, b"\0") for block in blocks)


def onsets(*seconds):
    return [f"+{second}\x14\x14\0".encode() for second in seconds]


def brainvision(folder, data=None, markers=(), encoding="utf-8", **settings):
    """Stored values are 0.5 µV, 2 mV and 1 µV each. The rate is 200 Hz."""
    settings = {
        "DataFile": "a.eeg",
        "MarkerFile": "a.vmrk",
        "DataFormat": "BINARY",
        "DataOrientation": "MULTIPLEXED",
        "NumberOfChannels": 3,
        "SamplingInterval": 5000,
        "BinaryFormat": "INT_16",
        **settings,
    }
    lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]"]
    lines += [f"{key}={value}" for key, value in settings.items()]
    lines += ["[Channel Infos]", "Ch1=C3,,0.5,µV", "Ch2=C4,,2,mV", "Ch3=Cz,,"]
    (folder / "a.vhdr").write_text("\r\n".join(lines), encoding)
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", "[Marker Infos]"]
    lines += [f"Mk{number}={marker}" for number, marker in enumerate(markers, 1)]
    (folder / "a.vmrk").write_text("\r\n".join(lines), encoding)
    (folder / "a.eeg").write_bytes(COUNTS.T.astype("<i2").tobytes() if data is None else data)
    return folder / "a.vhdr"


def prediction_clip(sequence=1, data=SIGNAL):
    fields = {"data": data, "data_length_sec": 3, "sampling_frequency": 200.0}
    fields |= {"channels": np.array(LABELS, dtype=object), "sequence": sequence}
    return {"preictal_segment_1": fields}


def save_73(path, variables):
    def put(group, name, value):
        if isinstance(value, dict):
            struct = group.create_group(name)
            for field, content in value.items():
                put(struct, field, content)
            return struct
        if isinstance(value, str):
            kind, value = "char", np.array([[ord(letter) for letter in value]], "u2")
        elif np.asarray(value).dtype == object:
            cells = [put(group.file.require_group("#refs#"), text, text).ref for text in value]
            kind, value = "cell", np.array([cells], h5py.ref_dtype)
        else:
            kind = "double"
        dataset = group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)
        return dataset

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def table(header="time,C3,C4,Cz", time=lambda i: f"{i / 200:.3f}", rows=range(600)):
    lines = [header] if header else []
    for i in rows:
        lines.append(",".join(([time(i)] if time else []) + [f"{v:.2f}" for v in SIGNAL[:, i]]))
    return "\n".join(lines) + "\n"
