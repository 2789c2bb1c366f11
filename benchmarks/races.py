"""The work that `speed.py` gives to us and to each peer. Only `ours` and `peer` are timed."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from analysis import spans
from analysis.arrays import Floats
from analysis.classifiers.svm.estimator import PlattSvm
from analysis.features import band_power
from analysis.io import open_recording
from analysis.methods import get_method
from analysis.methods.band_knn.symbol_kernels import lempel_ziv_counts
from analysis.methods.band_knn.warping_kernel import warping_distances
from analysis.methods.channel_svm.features import time_statistics
from analysis.methods.hilbert_bayes import features as hilbert_huang
from analysis.patient import Annotated, Patient
from analysis.signal.montages import LONGITUDINAL
from analysis.simulation import SimulatedPatient
from analysis.spans import Span
from analysis.timeline import Marks
from analysis.training import train

RATE_HZ, CHANNELS, SEED = 256, 23, 0
# The peer's bands include both of their edges.
PEER_BANDS_HZ = np.array([(low, high - 1e-6) for low, high in pairwise(band_power.EDGES_HZ)])


@dataclass(frozen=True)
class Race:
    ours: Callable[[], Any]
    peer: Callable[[], Any]
    check: Callable[[Any, Any], None]  # raises unless the two results agree
    warmed: bool = False  # the set-up has run both already

    def warm_up(self) -> None:
        if not self.warmed:
            self.ours(), self.peer()


def _windows(count: int, window_s: int, channels: int = CHANNELS) -> Floats:
    """(count, channels, samples) float32 microvolts."""
    signal = SimulatedPatient(1, 2, channels, SEED).render(0, count * window_s)
    return np.ascontiguousarray(signal.reshape(channels, count, -1).swapaxes(0, 1), np.float32)


def _peer_features(windows: Floats, names: list[str], **settings: Any) -> Floats:
    from mne_features.feature_extraction import extract_features

    return np.asarray(extract_features(windows, RATE_HZ, names, settings, n_jobs=1))


def _peer_band_power(windows: Floats) -> Floats:
    """By the plain transform, which is the peer's fastest way."""
    settings = {"freq_bands": PEER_BANDS_HZ, "normalize": False, "psd_method": "fft"}
    prefixed = {f"pow_freq_bands__{name}": value for name, value in settings.items()}
    return np.log10(_peer_features(windows, ["pow_freq_bands"], **prefixed) + 1e-4)


def time_features(hours: float, folder: Path) -> Race:
    windows = _windows(900, 4)
    doubles, names = windows.astype(float), ["std", "higuchi_fd", "kurtosis", "line_length"]

    def check(ours: Floats, peer: Floats) -> None:
        peer, steps = peer.reshape(len(ours), 4, -1).swapaxes(1, 2), windows.shape[-1] - 1
        # Its kurtosis has the biased variance, and its line length is a mean.
        peer = peer * [1, 1, (steps / (steps + 1)) ** 2, steps]
        assert_allclose(ours[..., [0, 2, 3]], peer[..., [0, 2, 3]], rtol=1e-3)
        # It leaves out the last step of each of Higuchi's curves.
        assert np.quantile(np.abs(ours - peer)[..., 1], 0.99) < 0.01

    return Race(
        lambda: time_statistics(windows),
        lambda: _peer_features(doubles, names, higuchi_fd__kmax=5),
        check,
    )


def band_powers(hours: float, folder: Path) -> Race:
    windows = _windows(900, 4)
    # The peer has no taper, so it is handed tapered windows for free.
    taper = np.hanning(windows.shape[-1] + 1)[:-1]
    tapered = (windows - windows.mean(axis=-1, keepdims=True)) * taper / np.sqrt(np.mean(taper**2))
    return Race(
        lambda: band_power.log_band_power(windows, RATE_HZ),
        lambda: _peer_band_power(tapered),
        lambda ours, peer: assert_allclose(ours.reshape(peer.shape), peer, atol=1e-3),
    )


def hilbert_spectra(hours: float, folder: Path) -> Race:
    import emd

    warnings.filterwarnings("ignore", "'where' used without 'out'", module="emd")  # at every call
    signals, edges_hz = _windows(1, 30, 6)[0].astype(float), np.array(hilbert_huang.EDGES_HZ)
    fixed = {"stop_method": "fixed", "max_iters": hilbert_huang.SIFTS}

    def ours(signal: Floats) -> tuple[Floats, Floats]:
        modes, _ = hilbert_huang.decompose(signal)
        return modes, hilbert_huang.hilbert_spectrum(modes, RATE_HZ, edges_hz)

    def peer(signal: Floats) -> tuple[Floats, Floats]:
        modes = emd.sift.sift(signal, energy_thresh=None, imf_opts=fixed)[:, :-1]
        _, hz, amplitude = emd.spectra.frequency_transform(modes, RATE_HZ, "hilbert")
        return modes.T, emd.spectra.hilberthuang(hz, amplitude, edges_hz, sum_time=False)[1]

    def check(own: list[Any], other: list[Any]) -> None:
        # The two hold the envelopes' ends differently, which reaches far into the slow modes.
        inner = slice(5 * RATE_HZ, -5 * RATE_HZ)
        for (modes, bands), (peer_modes, peer_bands) in zip(own, other, strict=True):
            assert_allclose(modes[:2, inner], peer_modes[:2, inner], atol=0.01)
            assert_allclose(bands[1:6, inner].sum(), peer_bands[1:6, inner].sum(), rtol=0.1)

    return Race(lambda: list(map(ours, signals)), lambda: list(map(peer, signals)), check)


def warping(hours: float, folder: Path) -> Race:
    from dtaidistance import dtw

    first, second = _windows(400, 2).reshape(2, -1, 512)
    pairs, reach = list(zip(first.astype(float), second.astype(float), strict=True)), 16
    options = {"window": reach + 1, "inner_dist": "euclidean", "use_pruning": False}
    return Race(
        lambda: warping_distances(first, second, reach),
        lambda: [dtw.distance_fast(a, b, **options) for a, b in pairs],
        lambda ours, peer: assert_allclose(ours, peer, rtol=1e-4),
    )


def lempel_ziv(hours: float, folder: Path) -> Race:
    from antropy import lziv_complexity

    rows = _windows(400, 2).reshape(-1, 512)
    bits = rows > rows.mean(axis=1, keepdims=True)
    return Race(
        lambda: lempel_ziv_counts(bits)[:, 0],
        lambda: [lziv_complexity(row) for row in bits],
        assert_array_equal,
    )


def svm_scoring(hours: float, folder: Path) -> Race:
    features = band_power.log_band_power(_windows(1800, 2, 18), RATE_HZ).reshape(1800, -1)
    simulated = SimulatedPatient(1, 2, 18, SEED)
    start_s = 2.0 * np.arange(1800)
    fitted = PlattSvm().fit(features, spans.touching(simulated.seizures, start_s, start_s + 2))
    day = np.resize(features, (round(3600 * hours), features.shape[1]))
    stored, scaled = fitted.stored(), (day - fitted.centre_) / fitted.scale_
    return Race(
        lambda: np.concatenate(
            [stored.log_odds(day[i : i + 2048]) for i in range(0, len(day), 2048)]
        ),
        lambda: fitted.slope_ * fitted.svm_.decision_function(scaled) + fitted.intercept_,
        lambda ours, peer: assert_allclose(ours, peer, atol=1e-3),
    )


def end_to_end(hours: float, folder: Path) -> Race:
    """Both detectors have learned from two earlier hours, which is not timed."""
    import mne

    (folder / "earlier").mkdir()
    (earlier,) = SimulatedPatient(2, 4, CHANNELS, SEED).write(folder / "earlier")
    (day,) = SimulatedPatient(hours, max(2, round(hours / 4)), CHANNELS, SEED).write(folder, hours)
    method, rule = get_method("detect"), get_method("detect").alarm_rule()

    def opened(path: Path, seizures: list[Span]) -> Patient:
        eeg = open_recording(path)
        return Patient("simulated", [Annotated(path.name, eeg, Marks(seizures, eeg.spans))])

    known = opened(earlier.path, earlier.seizures)
    spec = known.spec_for(method)
    model = train(method, spec, known.timeline(spec))

    def ours() -> tuple[int, list[Span]]:
        timeline = opened(day.path, []).timeline(spec)
        alarms = [(a.onset_s, a.offset_s) for a in model.score(timeline).alarms(model.rule)]
        return len(timeline), spans.shift(alarms, -timeline.offsets_s[0])

    def peer_features(path: Path) -> Floats:
        raw, parts = mne.io.read_raw_edf(path, verbose="error"), []
        first, second = (
            [raw.ch_names.index(name.split("-")[side]) for name in LONGITUDINAL] for side in (0, 1)
        )
        for at in range(0, raw.n_times - RATE_HZ, 600 * RATE_HZ):
            signal = raw.get_data(start=at, stop=min(raw.n_times, at + 601 * RATE_HZ), units="uV")
            windows = sliding_window_view(signal[first] - signal[second], 2 * RATE_HZ, axis=1)
            parts.append(_peer_band_power(windows[:, ::RATE_HZ].swapaxes(0, 1)))
        return np.concatenate(parts)

    examples = peer_features(earlier.path)
    start_s = np.arange(len(examples), dtype=float)
    baseline = make_pipeline(StandardScaler(), SVC(class_weight="balanced"))
    baseline.fit(examples, spans.mostly_inside(earlier.seizures, start_s, start_s + 2))

    def peer() -> tuple[int, list[Span]]:
        decisions = baseline.decision_function(peer_features(day.path))
        start_s = np.arange(len(decisions), dtype=float)
        alarms = rule.alarms(start_s, start_s + 2, decisions + 1, decisions > 0)
        return len(decisions), [(alarm.onset_s, alarm.offset_s) for alarm in alarms]

    def check(*results: tuple[int, list[Span]]) -> None:
        """They are different detectors: both score every window, and find most seizures."""
        for windows, alarms in results:
            assert windows == round(3600 * hours) - 1
            assert 2 * sum(spans.overlaps(s, alarms) for s in day.seizures) >= len(day.seizures)

    return Race(ours, peer, check, warmed=True)


RACES: dict[str, Callable[[float, Path], Race]] = {
    "time_features": time_features,
    "band_power": band_powers,
    "hilbert_huang": hilbert_spectra,
    "warping": warping,
    "lempel_ziv": lempel_ziv,
    "svm_scoring": svm_scoring,
    "end_to_end": end_to_end,
}
