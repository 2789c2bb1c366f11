"""Derives named channels from whatever a recording holds.

Each recorded channel is the difference of two inputs, so the channels form a graph over the
electrodes. A pair is the signed sum along the shortest path between its two electrodes. That
covers reordered, reversed, referential and chained channels alike.
"""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.electrodes import (
    COMMON_REFERENCE,
    channel_name,
    inputs,
    is_scalp,
    pair_name,
    split_contact,
)
from analysis.io.recording import Channel, Recording, by_rate


def _pairs(*chains: str) -> tuple[str, ...]:
    return tuple(f"{a}-{b}" for chain in chains for a, b in pairwise(chain.split()))


LONGITUDINAL = _pairs(
    "Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz"
)
TRANSVERSE = _pairs(
    "F7 Fp1 Fp2 F8", "F7 F3 Fz F4 F8", "T7 C3 Cz C4 T8", "P7 P3 Pz P4 P8", "P7 O1 O2 P8"
)
_BIPOLAR = {"longitudinal": LONGITUDINAL, "transverse": TRANSVERSE}
MONTAGES = {
    "longitudinal": "Longitudinal bipolar",
    "transverse": "Transverse bipolar",
    "shafts": "Bipolar along shafts",
    "average": "Common average",
    "recorded": "As recorded",
}


@dataclass(frozen=True)
class Derivation:
    """A channel as a sum of recorded channels that share a rate, with `weights` by channel id."""

    name: str
    rate_hz: float
    weights: dict[int, float]

    @cached_property
    def difference(self) -> tuple[int, int] | None:
        """The two ids, if it is one channel less another."""
        ids = {weight: channel_id for channel_id, weight in self.weights.items()}
        return (ids[1], ids[-1]) if len(self.weights) == 2 and ids.keys() == {1, -1} else None


def recorded_names(channels: Sequence[Channel]) -> dict[str, Channel]:
    """Channels by standard name. A name that repeats gets "#2", "#3" and so on."""
    seen: Counter[str] = Counter()
    named = {}
    for channel in channels:
        name = channel.name
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name} #{seen[name]}"] = channel
    return named


def standard_name(typed: str, channels: Sequence[Channel]) -> str:
    """What a person means by a name: "T3-T4" is T7-T8, unless only a shaft T can give it."""
    on_scalp, on_shaft = channel_name(typed), channel_name(typed, contact=True)
    given = derive(channels, (on_scalp, on_shaft))
    return on_shaft if on_shaft in given and on_scalp not in given else on_scalp


_DESCRIBING = [part.name for part in fields(Channel) if part.name != "samples"]
_all_but_samples = attrgetter(*_DESCRIBING)


def derive(channels: Sequence[Channel], names: Iterable[str]) -> dict[str, Derivation]:
    """Those of `names` that can be derived from `channels`, in order."""
    # Live scoring asks at every chunk, and only the number of samples has changed.
    return dict(_derived(tuple(map(_all_but_samples, channels)), tuple(names)))


@lru_cache(maxsize=256)
def _derived(described: tuple[Any, ...], names: tuple[str, ...]) -> dict[str, Derivation]:
    channels = [Channel(**dict(zip(_DESCRIBING, one, strict=True)), samples=0) for one in described]
    recorded = recorded_names(channels)
    groups = by_rate(channels)
    found = {}
    for name in names:
        # A stored model may spell a name as an earlier release did.
        if channel := recorded.get(name) or recorded.get(channel_name(name)):
            found[name] = Derivation(name, channel.rate_hz, {channel.id: 1.0})
            continue
        first, second = inputs(name)
        for rate_hz, group in groups.items():
            if weights := _potentials(group, second).get(first):
                found[name] = Derivation(name, rate_hz, weights)
                break
    return found


def _potentials(channels: Sequence[Channel], origin: str) -> dict[str, dict[int, float]]:
    """Every input that `origin` connects to, as weights that give its potential minus origin's."""
    links: dict[str, list[tuple[str, int, float]]] = {}
    for channel in channels:
        first, second = channel.inputs
        links.setdefault(second, []).append((first, channel.id, 1.0))
        links.setdefault(first, []).append((second, channel.id, -1.0))
    potentials: dict[str, dict[int, float]] = {origin: {}}
    waiting = deque([origin])
    while waiting:
        known = waiting.popleft()
        for neighbour, channel_id, sign in links.get(known, []):
            if neighbour not in potentials:
                potentials[neighbour] = {**potentials[known], channel_id: sign}
                waiting.append(neighbour)
    return potentials


def _common_average(channels: Sequence[Channel]) -> list[Derivation]:
    rate_hz, group = max(by_rate(channels).items(), key=lambda item: len(item[1]))
    electrodes = _potentials(group, group[0].inputs[1])
    electrodes.pop(COMMON_REFERENCE, None)
    if any(map(is_scalp, electrodes)):
        electrodes = {name: weights for name, weights in electrodes.items() if is_scalp(name)}
    if len(electrodes) < 3:
        return []
    mean: dict[int, float] = {}
    for weights in electrodes.values():
        for channel_id, weight in weights.items():
            mean[channel_id] = mean.get(channel_id, 0.0) + weight / len(electrodes)
    order = [name for pair in LONGITUDINAL for name in inputs(pair) if name in electrodes]
    return [
        Derivation(
            f"{name}-Avg", rate_hz, {i: electrodes[name].get(i, 0.0) - mean[i] for i in mean}
        )
        for name in dict.fromkeys([*order, *electrodes])
    ]


def shaft_of(channel: Channel) -> str:
    """The name of a contact's shaft or grid; empty for any other channel."""
    return (split_contact(channel.label)[0] or channel.name) if channel.is_contact else ""


def _along_shafts(channels: Sequence[Channel]) -> list[Derivation]:
    """Each contact against the next that is there, so that a bad one hides no other."""
    shafts: dict[str, list[Channel]] = {}
    for channel in filter(shaft_of, channels):
        shafts.setdefault(shaft_of(channel), []).append(channel)
    if not shafts:
        return []
    derivations = []
    for shaft, own in shafts.items():
        ends = {end for c in own for end in c.inputs if split_contact(end)[0] == shaft}
        in_order = sorted(ends, key=lambda end: (split_contact(end), end))
        pairs = derive(own, (pair_name(*pair) for pair in pairwise(in_order))).values()
        paired = {channel_id for pair in pairs for channel_id in pair.weights}
        alone = (name for name, channel in recorded_names(own).items() if channel.id not in paired)
        derivations += [*pairs, *derive(own, alone).values()]
    scalp = _on_scalp(channels)
    return derivations + montage(scalp, default_montage(scalp))


def _on_scalp(channels: Sequence[Channel]) -> list[Channel]:
    return [channel for channel in channels if not channel.is_contact]


def montage(channels: Sequence[Channel], name: str) -> list[Derivation]:
    """As much of one of `MONTAGES` as the channels allow, which may be nothing."""
    if name == "average":
        return _common_average(channels)
    if name == "shafts":
        return _along_shafts(channels)
    return list(derive(channels, _BIPOLAR.get(name) or recorded_names(channels)).values())


def not_shown(
    channels: Sequence[Channel], name: str, derivations: Iterable[Derivation]
) -> list[str]:
    """The electrodes that one of `MONTAGES` should show, and its `derivations` do not.

    A pair is named itself if both of its electrodes show in other pairs.
    """
    shown = [derivation.name for derivation in derivations]
    if name == "average":
        pairs = [channel.inputs for channel in channels]
        # A second input that is no position on the scalp is a reference.
        recorded = [e for first, second in pairs for e in (first, second)[: 1 + is_scalp(second)]]
        return [e for e in dict.fromkeys(recorded) if f"{e}-Avg" not in shown]
    seen = {electrode for pair in shown for electrode in inputs(pair)}
    absent = []
    for pair in _BIPOLAR.get(name, ()):
        if pair not in shown:
            absent += [electrode for electrode in inputs(pair) if electrode not in seen] or [pair]
    if name in _BIPOLAR:
        absent += [channel.label for channel in channels if channel.is_contact]
    return list(dict.fromkeys(absent))


def default_montage(channels: Sequence[Channel]) -> str:
    """Along any shafts. Else longitudinal, unless that would drop most of what was recorded."""
    if any(channel.is_contact for channel in channels):
        return "shafts"
    pairs = len(derive(channels, LONGITUDINAL))
    return "longitudinal" if pairs >= min(12, len(channels) / 2) else "recorded"


def _for_models(channels: Sequence[Channel]) -> tuple[str, ...]:
    """The scalp's default montage, and every contact as it was recorded."""
    scalp = _on_scalp(channels)
    if not scalp or default_montage(scalp) == "recorded":
        return tuple(recorded_names(channels))
    contacts = (name for name, channel in recorded_names(channels).items() if channel.is_contact)
    return (*derive(scalp, LONGITUDINAL), *contacts)


def _layouts(recordings: Sequence[Sequence[Channel]]) -> Counter[tuple[str, ...]]:
    layouts: Counter[tuple[str, ...]] = Counter()
    for channels, count in Counter(map(tuple, recordings)).items():
        layouts[_for_models(channels)] += count
    return layouts


def usual_channels(recordings: Sequence[Sequence[Channel]]) -> tuple[str, ...]:
    """The channels that the most recordings have; of equally common sets, the widest."""
    layouts = _layouts(recordings)
    return max(layouts, key=lambda names: (layouts[names], len(names)))


def covering_channels(recordings: Sequence[Sequence[Channel]]) -> tuple[str, ...]:
    """Channels in which every electrode of every recording shows, in bipolar pairs if it can."""
    distinct = dict.fromkeys(map(tuple, recordings))
    kinds = dict.fromkeys(tuple(replace(c, samples=0) for c in own) for own in distinct)
    names = dict.fromkeys(usual_channels(recordings))
    for channels in kinds:
        for offered in (_for_models(channels), recorded_names(channels)):
            shown = {e for name in derive(channels, names) for e in inputs(name)}
            shown.add(COMMON_REFERENCE)
            names |= dict.fromkeys(name for name in offered if not shown.issuperset(inputs(name)))
    return tuple(names)


def shared_channels(recordings: Sequence[Sequence[Channel]]) -> tuple[str, ...]:
    """The channels to learn from, given each recording's own.

    The choice serves as many recordings as it can without giving up more than half of the
    channels, so that one odd file is refused instead of crippling the model.
    """
    layouts = _layouts(recordings)
    candidates = list(layouts)
    for layout, _ in layouts.most_common():
        narrowed = (tuple(name for name in other if name in layout) for other in candidates)
        candidates = list(dict.fromkeys([*candidates, *narrowed]))[:200]
    usual = len(layouts.most_common(1)[0][0])

    def served(names: tuple[str, ...]) -> int:
        return sum(count for layout, count in layouts.items() if set(names) <= set(layout))

    wide_enough = (names for names in candidates if 2 * len(names) >= usual)
    return max(wide_enough, key=lambda names: (served(names), len(names)))


def read_derived(
    recording: Recording, derivations: Sequence[Derivation], segment: int, first: int, count: int
) -> Floats:
    """(derivations, count) microvolts from sample `first` of a segment, at one shared rate."""
    ids = sorted({channel_id for derivation in derivations for channel_id in derivation.weights})
    recorded = dict(zip(ids, recording.read(ids, segment, first, count), strict=True))
    derived = np.empty((len(derivations), count), dtype=np.float32)
    for row, derivation in zip(derived, derivations, strict=True):
        if pair := derivation.difference:
            np.subtract(recorded[pair[0]], recorded[pair[1]], out=row)
        elif [*derivation.weights.values()] == [1]:
            row[:] = recorded[next(iter(derivation.weights))]
        else:
            row[:] = 0
            for channel_id, weight in derivation.weights.items():
                row += np.float32(weight) * recorded[channel_id]
    return derived
