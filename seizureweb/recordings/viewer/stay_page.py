"""A page of a stay, from however many files it lies in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis import spans
from analysis.electrodes import CONTACT_MARK
from analysis.errors import InputError
from analysis.io.channel_types import ECG
from analysis.io.screening import BAD
from analysis.signal import montages
from analysis.signal.display import DisplayFilters, Placed, Trace, read_across
from analysis.signal.measuring import dominant_hz
from analysis.signal.other_signals import OtherSignal, other_signals
from analysis.spans import Span
from seizureweb.recordings.description import UnreadableEegError
from seizureweb.recordings.models import Recording
from seizureweb.recordings.viewer.axis import OnAxis, files_on_axis
from seizureweb.recordings.viewer.signal_page import available_montages, own_montage

EVERY_SAMPLE = 2**31  # as `points`
_MAX_OTHER_SIGNALS = 64
_SETTLING_S = 7.0  # of the slowest filter on another signal


@dataclass
class Page:
    traces: list[Trace] = field(default_factory=list)
    others: list[tuple[OtherSignal, Trace]] = field(default_factory=list)
    offered: dict[str, OtherSignal] = field(default_factory=dict)
    montages: dict[str, str] = field(default_factory=dict)
    montage: str = ""  # of the file that has most of the page
    instead: str = ""  # the title of the one that is shown, if the one asked for gives nothing
    missing: list[str] = field(default_factory=list)
    not_shown: list[str] = field(default_factory=list)
    bad: list[str] = field(default_factory=list)  # EEG channels, which no montage then uses
    damaged: list[int] = field(default_factory=list)
    # By a trace's name: its `shaft`, the `contacts` in it, and the `label` to show.
    intracranial: dict[str, dict[str, Any]] = field(default_factory=dict)


def read_stay(
    home: Recording,
    start_s: float,
    duration_s: float,
    points: int,
    montage: str | None = None,
    channels: str = "",
    signals: str = ECG,
    **corners_hz: float,
) -> Page:
    """`signals` is "all", or the kind of other signal to read. A damaged file is left blank."""
    filters, span = DisplayFilters(**corners_hz), (start_s, start_s + duration_s)
    eeg: list[Placed] = []
    page, beside = Page(), []
    for file, recording, on_page in _sources(home, span, max(filters.settling_s, _SETTLING_S)):
        own = Page(montages=available_montages(recording))
        derivations = _derivations(recording, montage, own_montage(channels, recording), own)
        others = dict(list(other_signals(recording.eeg).items())[:_MAX_OTHER_SIGNALS])
        if not eeg:
            page = own
        if on_page:
            page.offered |= others
            page.intracranial = _intracranial(recording, derivations) | page.intracranial
        else:  # it only lets the filters settle
            known = {d.name for placed in eeg for d in placed.derivations}
            derivations = [d for d in derivations if d.name in known]
        shown = file.shown if _is_readable(recording, file, span, filters) else []
        page.damaged += [file.id] if on_page and not shown else []
        eeg.append(Placed(recording.eeg, derivations, file.origin_s, shown))
        beside.append((eeg[-1], others))
    page.traces = read_across(eeg, start_s, duration_s, filters, points)
    for name, signal in page.offered.items():
        if signals in ("all", signal.kind):
            having = [
                Placed(placed.recording, [own[name].derivation], placed.origin_s, placed.shown)
                for placed, own in beside
                if name in own
            ]
            its_own = signal.filters(filters.notch_hz)
            (trace,) = read_across(having, start_s, duration_s, its_own, points)
            page.others.append((signal, trace))
    return page


def _sources(
    home: Recording, span: Span, margin_s: float
) -> Iterator[tuple[OnAxis, Recording, bool]]:
    """The one with most of the page first. In a gap, `home` lends its channels' names."""
    wide = (span[0] - margin_s, span[1] + margin_s)
    files = files_on_axis(home, wide)
    near = [file for file in files if spans.overlaps(wide, file.shown)]
    near = near or [file for file in files if file.id == home.pk]
    near.sort(key=lambda file: -spans.total_s(spans.intersect(file.shown, [span])))
    ids = [file.id for file in near if file.id != home.pk]
    rows = Recording.objects.defer("quality").in_bulk(ids) if ids else {}
    for file in near:
        if recording := home if file.id == home.pk else rows.get(file.id):
            yield file, recording, file is near[0] or spans.overlaps(span, file.shown)


def _is_readable(recording: Recording, file: OnAxis, span: Span, filters: DisplayFilters) -> bool:
    """Up to the last sample that the page needs."""
    eeg, channel = recording.eeg, recording.eeg.eeg_channels[0]
    until_s = span[1] + max(filters.settling_s, _SETTLING_S) + 1 - file.origin_s
    needed_s = spans.total_s(spans.intersect(eeg.spans, [(0, until_s)]))
    last = min(channel.samples, round(needed_s * channel.rate_hz))
    try:
        eeg.source.read([channel.id], max(0, last - 1), 1)
    except UnreadableEegError:
        return False
    return True


def _derivations(
    recording: Recording, montage: str | None, names: Sequence[str], page: Page
) -> list[montages.Derivation]:
    """Tells `page` what had to be left out, or shown instead."""
    recorded = recording.eeg.eeg_channels
    page.bad = [channel.label for channel in recording.eeg.channels if channel.left_out == BAD]
    if derived := montages.derive(recorded, names):
        page.montage, page.missing = "own", [name for name in names if name not in derived]
        return list(derived.values())
    usual = next(iter(page.montages))
    page.montage = montage if montage in page.montages and not names else usual
    if names or (montage and montage != page.montage):
        page.instead = page.montages[usual]
    derivations = montages.montage(recorded, page.montage)
    page.not_shown = montages.not_shown(recorded, page.montage, derivations)
    return derivations


def _intracranial(
    recording: Recording, derivations: Sequence[montages.Derivation]
) -> dict[str, dict[str, Any]]:
    channels, found = recording.eeg.channels, {}
    if not any(channel.is_contact for channel in channels):
        return {}
    # With no scalp electrode to mistake it for, the contact T3 can be called just that.
    mark = CONTACT_MARK if all(c.is_contact for c in recording.eeg.eeg_channels) else ""
    for derivation in derivations:
        name, weights = derivation.name, derivation.weights
        own = [channels[i] for i in weights if abs(weights[i]) > 0.5]
        if own and own[0].is_contact:
            shaft, contacts = montages.shaft_of(own[0]), [channel.name for channel in own]
            found[name] = {"shaft": shaft, "contacts": contacts, "label": name.removeprefix(mark)}
    return found


def measure(home: Recording, trace: str, **view: Any) -> dict[str, Any]:
    """From trough to crest, and the frequency, of every sample of one trace as it is filtered."""
    view.update(points=EVERY_SAMPLE, signals="all")
    page = read_stay(home, **view)
    units = {shown.name: signal.unit for signal, shown in page.others}
    named = {shown.name: shown for shown in (*(shown for _, shown in page.others), *page.traces)}
    if trace not in named:
        raise InputError("This stretch has no such trace.")
    values = named[trace].values_uv
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    first, last = max(
        edges.reshape(-1, 2).tolist(), key=lambda run: run[1] - run[0], default=(0, 0)
    )
    return {
        "amplitude": float(np.nanmax(values) - np.nanmin(values)) if last else None,
        "unit": units.get(trace, "µV"),
        "frequency_hz": dominant_hz(values[first:last], 1 / named[trace].step_s),
    }
