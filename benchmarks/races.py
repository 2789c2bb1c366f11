"""The work that `speed.py` gives to us and to each peer. Only `ours` and `peer_forms` are timed.

Which way of calling a peer is fastest depends on the machine, so each race offers several.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from analysis import spans
from analysis.alarms import trailing_mean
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
from benchmarks.baselines import Baseline

RATE_HZ, CHANNELS, SEED = 256, 23, 0
# The peer's bands include both of their edges.
PEER_BANDS_HZ = np.array([(low, high - 1e-6) for low, high in pairwise(band_power.EDGES_HZ)])
DTYPES = ("float32", "float64")
# A batch that stays in the processor's cache can be several times as fast as the whole.
BATCH_ROWS = (128, 256, 512, 2048, 8192)

Forms = dict[str, Callable[[], Any]]


@dataclass(frozen=True)
class Race:
    ours: Callable[[], Any]
    peer_forms: Forms
    check: Callable[[Any, Any], None]  # raises unless our result and a form's agree


def _windows(count: int, window_s: int, channels: int = CHANNELS) -> Floats:
    """(count, channels, samples) float32 microvolts."""
    signal = SimulatedPatient(1, 2, channels, SEED).render(0, count * window_s)
    return np.ascontiguousarray(signal.reshape(channels, count, -1).swapaxes(0, 1), np.float32)


def _in_batches(compute: Callable[[Floats], Floats], rows: Floats, size: int) -> Floats:
    return np.concatenate([compute(rows[at : at + size]) for at in range(0, len(rows), size)])


def _batched_forms(name: str, compute: Callable[[Floats], Floats], values: Floats) -> Forms:
    """`compute` on the rows of `values`, in each type and size of batch. Converting is free."""
    forms: Forms = {}
    for dtype in DTYPES:
        rows = np.ascontiguousarray(values.reshape(-1, values.shape[-1]), dtype)
        for size in (*BATCH_ROWS, len(rows)):
            forms[f"{name}, {dtype}, {size} rows"] = partial(_in_batches, compute, rows, size)
    return forms


def _peer_band_power(rows: Floats) -> Floats:
    """(rows, samples) to (rows, bands). Of the peer's three spectra, only "fft" equals ours."""
    from mne_features.univariate import compute_pow_freq_bands

    power = compute_pow_freq_bands(RATE_HZ, rows, PEER_BANDS_HZ, normalize=False, psd_method="fft")
    return np.asarray(np.log10(power.reshape(len(rows), -1) + 1e-4))


def _kernel_decisions(svm: SVC, scaled: Floats) -> Floats:
    """`svm.decision_function` by matrix products, from the SVM's public attributes."""
    kernel = rbf_kernel(scaled, svm.support_vectors_.astype(scaled.dtype), gamma=svm.gamma)
    return np.asarray(kernel @ svm.dual_coef_[0].astype(scaled.dtype) + svm.intercept_[0])


def time_features(hours: float, folder: Path) -> Race:
    from mne_features import univariate

    windows = _windows(900, 4)
    functions = (
        univariate.compute_std,
        partial(univariate.compute_higuchi_fd, kmax=5),
        univariate.compute_kurtosis,
        univariate.compute_line_length,
    )

    def peer(rows: Floats) -> Floats:
        return np.stack([function(rows) for function in functions], axis=-1)

    def check(ours: Floats, peer: Floats) -> None:
        steps = windows.shape[-1] - 1
        # Its kurtosis has the biased variance, and its line length is a mean.
        peer = peer.reshape(ours.shape) * [1, 1, (steps / (steps + 1)) ** 2, steps]
        assert_allclose(ours[..., [0, 2, 3]], peer[..., [0, 2, 3]], rtol=1e-3)
        # It leaves out the last step of each of Higuchi's curves.
        assert np.quantile(np.abs(ours - peer)[..., 1], 0.99) < 0.01

    return Race(lambda: time_statistics(windows), _batched_forms("compute_*", peer, windows), check)


def band_powers(hours: float, folder: Path) -> Race:
    windows = _windows(900, 4)
    # The peer has no taper, so it is handed tapered windows for free.
    taper = np.hanning(windows.shape[-1] + 1)[:-1]
    tapered = (windows - windows.mean(axis=-1, keepdims=True)) * taper / np.sqrt(np.mean(taper**2))
    return Race(
        lambda: band_power.log_band_power(windows, RATE_HZ),
        _batched_forms("compute_pow_freq_bands", _peer_band_power, tapered),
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

    def peer(padding: str, signal: Floats, max_modes: int) -> tuple[Floats, Floats]:
        options = {"imf_opts": fixed, "extrema_opts": {"method": padding}}
        modes = emd.sift.sift(signal, energy_thresh=None, max_imfs=max_modes, **options)[:, :-1]
        # By default it would also smooth the phase, which we do not.
        _, hz, amplitude = emd.spectra.frequency_transform(
            modes, RATE_HZ, "hilbert", smooth_phase=None
        )
        return modes.T, emd.spectra.hilberthuang(hz, amplitude, edges_hz, sum_time=False)[1]

    mode_counts = [len(ours(signal)[0]) for signal in signals]  # it need sift no more than we do

    def peer_on_all(padding: str) -> list[tuple[Floats, Floats]]:
        return list(map(partial(peer, padding), signals, mode_counts))

    def check(own: list[Any], other: list[Any]) -> None:
        # The two hold the envelopes' ends differently, which reaches far into the slow modes.
        inner = slice(5 * RATE_HZ, -5 * RATE_HZ)
        for (modes, bands), (peer_modes, peer_bands) in zip(own, other, strict=True):
            assert_allclose(modes[:2, inner], peer_modes[:2, inner], atol=0.01)
            assert_allclose(bands[1:6, inner].sum(), peer_bands[1:6, inner].sum(), rtol=0.1)

    forms: Forms = {f"sift, {pad}": partial(peer_on_all, pad) for pad in ("rilling", "numpypad")}
    return Race(lambda: list(map(ours, signals)), forms, check)


def warping(hours: float, folder: Path) -> Race:
    from dtaidistance import dtw, dtw_cc

    first, second = _windows(400, 2).reshape(2, -1, 512)
    # Its C code takes doubles alone, and its only batch is all against all.
    pairs, reach = list(zip(first.astype(float), second.astype(float), strict=True)), 16

    def each_pair(distance: Callable[..., float], **options: Any) -> list[float]:
        return [distance(a, b, **options) for a, b in pairs]

    forms: Forms = {}
    for pruning in (False, True):
        options = {"window": reach + 1, "inner_dist": "euclidean", "use_pruning": pruning}
        in_c = dtw.DTWSettings(**options).c_kwargs()
        forms[f"distance_fast{', pruned' * pruning}"] = partial(
            each_pair, dtw.distance_fast, **options
        )
        forms[f"dtw_cc.distance{', pruned' * pruning}"] = partial(
            each_pair, dtw_cc.distance, **in_c
        )
    return Race(
        lambda: warping_distances(first, second, reach),
        forms,
        lambda ours, peer: assert_allclose(ours, peer, rtol=1e-4),
    )


def lempel_ziv(hours: float, folder: Path) -> Race:
    from antropy import lziv_complexity

    rows = _windows(400, 2).reshape(-1, 512)
    bits = rows > rows.mean(axis=1, keepdims=True)
    return Race(
        lambda: lempel_ziv_counts(bits)[:, 0],
        # It has no batch form, and would turn unsigned integers into text first.
        {"lziv_complexity": lambda: [lziv_complexity(row) for row in bits]},
        assert_array_equal,
    )


def svm_scoring(hours: float, folder: Path) -> Race:
    features = band_power.log_band_power(_windows(1800, 2, 18), RATE_HZ).reshape(1800, -1)
    simulated = SimulatedPatient(1, 2, 18, SEED)
    start_s = 2.0 * np.arange(1800)
    fitted = PlattSvm().fit(features, spans.touching(simulated.seizures, start_s, start_s + 2))
    day = np.resize(features, (round(3600 * hours), features.shape[1]))
    stored, scaled = fitted.stored(), (day - fitted.centre_) / fitted.scale_

    def check(ours: Floats, decisions: Floats) -> None:
        assert_allclose(ours, fitted.slope_ * decisions + fitted.intercept_, atol=1e-3)

    forms = _batched_forms("rbf_kernel", partial(_kernel_decisions, fitted.svm_), scaled)
    forms["decision_function"] = partial(fitted.svm_.decision_function, scaled.astype(float))
    return Race(lambda: _in_batches(stored.log_odds, day, 2048), forms, check)


def end_to_end(hours: float, folder: Path) -> Race:
    """Both detectors have learned from two earlier hours, which is not timed."""
    import mne

    (folder / "earlier").mkdir()
    (earlier,) = SimulatedPatient(2, 4, CHANNELS, SEED).write(folder / "earlier")
    (day,) = SimulatedPatient(hours, max(2, round(hours / 4)), CHANNELS, SEED).write(folder, hours)
    method, baseline = get_method("detect"), Baseline()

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

    electrodes = sorted({electrode for name in LONGITUDINAL for electrode in name.split("-")})

    def batch_features(windows: Floats) -> Floats:
        return _peer_band_power(windows.reshape(-1, 2 * RATE_HZ)).reshape(len(windows), -1)

    def peer_features(path: Path, dtype: str) -> Floats:
        """Short reads are faster than `preload`, and 16 windows stay in the cache."""
        raw, parts = mne.io.read_raw_edf(path, include=electrodes, verbose="error"), []
        first, second = (
            [raw.ch_names.index(name.split("-")[side]) for name in LONGITUDINAL] for side in (0, 1)
        )
        for at in range(0, raw.n_times - RATE_HZ, 256 * RATE_HZ):
            signal = raw.get_data(start=at, stop=min(raw.n_times, at + 257 * RATE_HZ), units="uV")
            signal = signal.astype(dtype, copy=False)
            windows = sliding_window_view(signal[first] - signal[second], 2 * RATE_HZ, axis=1)
            parts.append(_in_batches(batch_features, windows[:, ::RATE_HZ].swapaxes(0, 1), 16))
        return np.concatenate(parts)

    examples = peer_features(earlier.path, "float64")
    start_s = np.arange(len(examples), dtype=float)
    scaler = StandardScaler().fit(examples)
    svm = SVC(gamma=1 / examples.shape[1], class_weight="balanced")
    svm.fit(scaler.transform(examples), spans.mostly_inside(earlier.seizures, start_s, start_s + 2))

    def peer(decide: Callable[[Floats], Floats], dtype: str) -> tuple[int, list[Span]]:
        scaled = scaler.transform(peer_features(day.path, dtype), copy=False)
        start_s = np.arange(len(scaled), dtype=float)
        means = trailing_mean(start_s + 2, _in_batches(decide, scaled, 2048), baseline.smoothing())
        alarms = baseline.alarm_rule().alarms(start_s, start_s + 2, means + 1, means >= 0)
        return len(means), [(alarm.onset_s, alarm.offset_s) for alarm in alarms]

    by_kernel = partial(_kernel_decisions, svm)
    forms: Forms = {f"rbf_kernel, {dtype}": partial(peer, by_kernel, dtype) for dtype in DTYPES}
    forms["decision_function, float32"] = partial(peer, svm.decision_function, "float32")

    def check(*results: tuple[int, list[Span]]) -> None:
        """They are different detectors: both score every window, and find most seizures."""
        for windows, alarms in results:
            assert windows == round(3600 * hours) - 1
            assert 2 * sum(spans.overlaps(s, alarms) for s in day.seizures) >= len(day.seizures)

    return Race(ours, forms, check)


RACES: dict[str, Callable[[float, Path], Race]] = {
    "time_features": time_features,
    "band_power": band_powers,
    "hilbert_huang": hilbert_spectra,
    "warping": warping,
    "lempel_ziv": lempel_ziv,
    "svm_scoring": svm_scoring,
    "end_to_end": end_to_end,
}
