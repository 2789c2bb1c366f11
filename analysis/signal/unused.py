"""The brain channels that a set of derived channels leaves out."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from analysis.electrodes import COMMON_REFERENCE, inputs
from analysis.io.channel_types import BRAIN_TYPES
from analysis.io.recording import Channel
from analysis.signal.montages import derive


def unused_channels(recordings: Iterable[Sequence[Channel]], names: Sequence[str]) -> list[str]:
    """The labels of the brain channels that go into none of `names`, given all of each recording's.

    A pair does not count if both of its electrodes are in other pairs, as P7-T7 is in T7-P7.
    """
    unused: dict[str, str] = {}
    for channels in dict.fromkeys(tuple(replace(c, samples=0) for c in own) for own in recordings):
        derived = derive([channel for channel in channels if not channel.left_out], names)
        used = {channel_id for found in derived.values() for channel_id in found.weights}
        seen = {electrode for name in derived for electrode in inputs(name)} - {COMMON_REFERENCE}
        for channel in channels:
            implied = channel.is_copy or (not channel.left_out and seen >= {*channel.inputs})
            is_brain = channel.type in BRAIN_TYPES or not (channel.type or channel.left_out)
            if is_brain and channel.id not in used and not implied:
                why = f" ({channel.left_out})" if channel.left_out else ""
                unused.setdefault(channel.name + why, channel.label + why)
    return list(unused.values())
