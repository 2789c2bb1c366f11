"""Finds EEG that a patient has already, which would otherwise leak across folds."""

import hashlib
import re
from collections.abc import Sequence

import numpy as np

from analysis import io
from analysis.electrodes import is_scalp
from analysis.io.channel_types import OTHER, SCALP
from analysis.io.recording import by_rate
from analysis.io.screening import BAD, NOT_EEG, uv_per_unit
from seizureweb.recordings.importing.answers import CLASSES, Answers
from seizureweb.recordings.importing.plan import Duplicate, Entry, Original, Plan, folder_of
from seizureweb.recordings.models import Kind, Patient, Recording

# The watched folder knows these warnings by their words.
SHARES_EEG, IS_DUPLICATE = "shares EEG with", "is a duplicate of"
SKIPPED = "and is skipped."
ALSO_STORED_FOR = "is also stored for patient"
_PROBES, _PROBE_SAMPLES = 16, 256
_BY_CHOICE = (NOT_EEG, BAD)
# Stored fingerprints leave these out, so this must not follow how channels are typed today.
_NOT_PROBED = re.compile(
    r"(?<![a-z])(ecg|ekg|emg|[hv]?eog|loc|roc|resp[a-z]*|s[ap]o2|hr|pulse|pleth|temp|status|"
    r"trig[a-z]*|stim?|events?|marker|mk|photic|vns|dc|acc|chin|airflow|snore|"
    r"labels?|class|target|seizures?)(?![a-z])",
    re.IGNORECASE,
)
_REMOVE = "remove the stored recording on its Details page and import the file again"


def fingerprint_of(eeg: io.Recording) -> str:
    """Of evenly spread stored values, so that no header changes it. Empty if they are flat."""
    digest, varies = hashlib.sha256(), False
    for channels in by_rate(_probed(eeg)).values():
        ids, samples = [channel.id for channel in channels], channels[0].samples
        count = min(samples, _PROBE_SAMPLES)
        for first in np.unique(np.linspace(0, samples - count, _PROBES).astype(np.int64)):
            values = eeg.source.read(ids, int(first), count)
            varies = varies or bool(np.any(np.abs(np.diff(values)) > 0))
            digest.update(values.astype("<f4").tobytes())
    return digest.hexdigest() if varies else ""


def _probed(eeg: io.Recording) -> tuple[io.Channel, ...]:
    """The same channels, whatever their types and bad marks."""
    wanted = {
        c.id
        for c in eeg.channels
        if not _NOT_PROBED.search(c.label)
        and (not c.unit or uv_per_unit(c.unit) is not None or is_scalp(c.label))
    } or {c.id for c in eeg.channels}
    # Screening drops dummies and copies. Finding a copy reads it whole, so only if need be.
    if all((c.id in wanted) == (c.left_out not in _BY_CHOICE) for c in eeg.channels):
        return eeg.eeg_channels
    types = {c.id: SCALP if c.id in wanted else OTHER for c in eeg.channels}
    return io.corrected(eeg, {}, {}, types, dict.fromkeys(types, False)).eeg_channels


def sample_checksums(eeg: io.Recording, originals: Sequence[Original]) -> frozenset[str]:
    """Without headers and marker files, which different recordings can have in common."""
    holders = originals if eeg.is_clip else [max(originals, key=lambda file: file.size)]
    return frozenset(file.checksum for file in holders)


def twin_of(plan: Plan, new: Entry) -> Entry | None:
    """The entry that `new` repeats. One that only shares EEG with it gets a warning."""
    if twin := next((entry for entry in plan.entries if entry.checksum == new.checksum), None):
        return twin
    alike = [entry for entry in plan.entries if _alike(entry, new)]
    if twin := next((entry for entry in alike if _same_signal(entry.eeg, new.eeg)), None):
        return twin
    if alike:
        plan.warnings.append(
            f"{new.name} {SHARES_EEG} {', '.join(entry.name for entry in alike[:3])}, but is "
            "no exact copy. Keep only one, or a model may be tested on what it learned from."
        )
    same = {"fingerprint": new.fingerprint} if new.fingerprint else {"checksum": new.checksum}
    others = Recording.objects.filter(**same).exclude(patient=plan.patient.pk)
    if elsewhere := others.select_related("patient").first():
        plan.warnings.append(f"{new.name} {also_stored_for(elsewhere.patient)}")
    return None


def also_stored_for(patient: Patient) -> str:
    return f"{ALSO_STORED_FOR} {patient}."


def _alike(entry: Entry, new: Entry) -> bool:
    return bool(new.fingerprint) and (
        entry.fingerprint == new.fingerprint
        or not entry.sample_checksums.isdisjoint(new.sample_checksums)
    )


def _scales(eeg: io.Recording) -> list[tuple[float, int, float]]:
    return [(c.rate_hz, c.samples, c.uv_per_unit) for c in eeg.channels]


def _same_signal(one: io.Recording, other: io.Recording) -> bool:
    """Reads both whole, which only a matching fingerprint or checksum leads to."""
    if one.segments != other.segments or _scales(one) != _scales(other):
        return False
    groups = ([channel.id for channel in group] for group in by_rate(one.channels).values())
    return all(
        np.array_equal(ours, theirs, equal_nan=True)
        for ids in groups
        for ours, theirs in zip(one.chunks(ids), other.chunks(ids), strict=True)
    )


def skip(plan: Plan, new: Entry, twin: Entry, answers: Answers) -> None:
    """Lists may still name the duplicate, and its free text still proposes seizures."""
    plan.warnings.append(f"{new.name} {IS_DUPLICATE} {twin.name} {SKIPPED}")
    twin.duplicates.append(Duplicate(new.name, new.eeg))
    twin.paths += new.paths
    for original in new.originals:
        original.copy.unlink()
    if new.start and new.start != twin.start and new.checksum != twin.checksum:
        plan.warnings.append(
            f"{new.name} starts at {new.eeg.start}, and {twin.name} does not. "
            f"Clock times in lists count from the start of {twin.name}."
        )
    if twin.stored and (unused := _unused_hints(new, twin, answers)):
        advice = _REMOVE if {"rate", "gain"} & set(unused) else "correct it on its Details page"
        plan.warnings.append(
            f"{new.name}: Not applied, since it is stored already: the {', '.join(unused)} "
            f"that you gave. To change that, {advice}."
        )


def _unused_hints(new: Entry, twin: Entry, answers: Answers) -> list[str]:
    hints = answers.hints

    def differs(fact: str) -> bool:
        ours, theirs = ([getattr(c, fact) for c in entry.eeg.channels] for entry in (new, twin))
        return ours != theirs

    unused = {
        "rate": hints.rate_hz and differs("rate_hz"),
        "gain": hints.gain and differs("gain"),
        "unit": hints.unit and differs("unit"),
        "channel names": hints.channels and differs("label"),
        "start": hints.start and new.start != twin.start,
    }
    return [name for name, is_unused in unused.items() if is_unused]


def point_out_unused_answers(plan: Plan, answers: Answers) -> None:
    """Of stored recordings that came again, and whose annotations stay as they are."""
    for entry in plan.entries:
        if not (entry.stored and entry.duplicates and entry.listed is None):
            continue
        listed = entry.stored.annotations.current().filter(imported=True)
        name, given = (
            entry.duplicates[0].name,
            answers.class_in(folder_of(entry.duplicates[0].name)),
        )
        if given and not (entry.stored.is_clip and listed.filter(kind=CLASSES[given]).exists()):
            plan.warnings.append(
                f"{name}: Not applied, since it is annotated already: the class {given}. "
                f"To change that, {_REMOVE}."
            )
        if not answers.reviewed and listed.filter(kind=Kind.REVIEWED).exists():
            plan.warnings.append(
                f"{name} still counts as reviewed. To change that, import its seizure list again "
                "and say that it was not read from start to end."
            )
