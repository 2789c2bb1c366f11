"""What kind of signal each channel is."""

import re
from functools import lru_cache
from typing import NamedTuple

from analysis.electrodes import inputs, is_scalp, split_contact, type_prefix
from analysis.io.contacts import MAX_SHAFT_CONTACTS, shafts_among

SCALP, DEPTH, GRID = "scalp", "depth", "grid"
ECG, EMG, EOG, OTHER = "ECG", "EMG", "EOG", "other"
CHANNEL_TYPES = (SCALP, DEPTH, GRID, ECG, EMG, EOG, OTHER)
CONTACT_TYPES = (DEPTH, GRID)
BRAIN_TYPES = (SCALP, *CONTACT_TYPES)


def _words(patterns: dict[str, str]) -> dict[str, re.Pattern[str]]:
    return {
        type_: re.compile(rf"(?<![a-z])(?:{words})(?![a-z])", re.IGNORECASE)
        for type_, words in patterns.items()
    }


_BODY_WORDS = _words(
    {
        ECG: "[lr]?e[ck]g[a-z]{0,3}",
        EOG: "[hvlri]?eog[a-z]{0,3}",
        EMG: "[a-z]{0,4}emg[a-z]{0,3}|chin|kinn|submental|masseter",
    }
)
_DEVICE_WORDS = _words(
    {
        OTHER: r"resp[a-z]*|breath[a-z]*|chest|thora[a-z]*|abdo[a-z]*|[a-z]*flow|nasal|cannula|ptaf"
        r"|therm[a-z]*|snor[a-z]*|effort|s[ap]?o2|o2?sat|ox[iy][a-z]*|(?:et)?co2|puls[a-z]*|plet[a-z]*"
        r"|ppg|bpm|heart[a-z]*|gsr|eda|ergo|status|d?trig[a-z]*|events?|markers?[a-z]*|mkr|photi?[co]"
        r"|vns|sync[a-z]*|counter|interpolated|time(?:stamp)?s?|battery|cq|quality|impedances?|aeeg"
        r"|cfm|ibi|bursts|suppr|gyr(?:o[a-z]*)?|accel[a-z]*|acc[xyz]|motion|position|activity|dif"
        r"|beat|xyz|png|0v|gnd|not used|h\.r|cpap|leak|pressure|stat|icp|n?[ai]bp|cvp|capno|erg"
        r"|c?press?|tidal|pap|thx|rip|tcco2|sound|light|torace|addome|flusso|atmung|foto"
        r"|aux[a-z]*|analog|digital|other|misc|labels?|class|target|seizures?|\$\w+"
    }
)
# Shafts are named so too: HR is the right hippocampus, and ACC the anterior cingulate.
_DOUBTFUL_WORDS = _words(
    {
        EOG: "loc|roc|luc|rlc|[lr]?eyes?",
        EMG: "[lr]?legs?|[ds]x|delt(?:oid)?|tib(?:ialis)?",
        OTHER: "hr|temp(?:erature)?|acc|mk|stim?|abd|thor|sat|imp|pho|mot|pos|tho|mic|dc",
    }
)
# Whole names of inputs beside the electrodes. In a file with no named electrode they are the EEG.
_SPARE_INPUTS = _words(
    {
        EOG: "E[12]",
        EMG: r"[LR]AT\d*",
        OTHER: r"E|PR|(?:X|BI?P|EXG|POLY) ?\d+|C(?:1[1-9]|[2-9]\d|\d{3})",
    }
)
_GRID_WORDS = re.compile("GRID|STRIP|ECOG")


class Labelled(NamedTuple):
    label: str
    stated_type: str = ""
    foreign_unit: bool = False  # it has a unit, and that is no voltage


@lru_cache(maxsize=256)
def judge_types(channels: tuple[Labelled, ...]) -> tuple[str, ...]:
    """One of `CHANNEL_TYPES` for each channel of a file. EEG of no known place counts as scalp."""
    types = [channel.stated_type or _by_itself(channel.label) for channel in channels]
    doubtful = {
        position: guess
        for position, channel in enumerate(channels)
        if not types[position] and (guess := _guess(channel.label))
    }
    known = [position for position, type_ in enumerate(types) if type_ in CONTACT_TYPES]
    candidates = {
        position: channel.label
        for position, channel in enumerate(channels)
        if types[position] in ("", *CONTACT_TYPES)
        and not (channel.foreign_unit and position in doubtful)
    }
    for run in shafts_among(candidates, doubtful, known):
        is_grid = run.size > MAX_SHAFT_CONTACTS or _GRID_WORDS.search(run.stem)
        for position in run.numbers:
            types[position] = types[position] or (GRID if is_grid else DEPTH)

    has_named = any(
        type_ in BRAIN_TYPES or (position not in doubtful and is_scalp(channels[position].label))
        for position, type_ in enumerate(types)
    )
    return tuple(
        type_ or _left_over(channel, doubtful.get(position, ""), has_named)
        for position, (channel, type_) in enumerate(zip(channels, types, strict=True))
    )


def _matching(patterns: dict[str, re.Pattern[str]], label: str) -> str:
    return next((type_ for type_, words in patterns.items() if words.search(label)), "")


def _by_itself(label: str) -> str:
    """The type that a label has in any company; empty if that depends."""
    if not label.strip("-. _"):
        return OTHER
    prefix = type_prefix(label)
    if body := _matching(_BODY_WORDS, label):
        return body
    if prefix == "ECOG":
        return GRID
    if prefix not in ("", "EEG", "POL"):
        return GRID if _GRID_WORDS.search(label.upper()) else DEPTH
    return _matching(_DEVICE_WORDS, label)


def is_plainly_no_eeg(label: str) -> bool:
    return _by_itself(label) not in ("", *BRAIN_TYPES)


def _spare(label: str) -> str:
    name = inputs(label)[0]
    return next((type_ for type_, names in _SPARE_INPUTS.items() if names.fullmatch(name)), "")


def _guess(label: str) -> str:
    """What a label names unless it is a contact. "EEG HR1" is believed, but "EEG LOC" is an eye."""
    believed = type_prefix(label) == "EEG" and split_contact(label)[0]
    return _spare(label) or ("" if believed else _matching(_DOUBTFUL_WORDS, label))


def _left_over(channel: Labelled, guess: str, has_named: bool) -> str:
    is_net = split_contact(channel.label)[0] == "E" and not is_scalp(inputs(channel.label)[1])
    if guess and not (_spare(channel.label) and (is_net or not has_named)):
        return guess
    return OTHER if channel.foreign_unit and not is_scalp(channel.label) else SCALP
