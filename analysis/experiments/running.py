"""An experiment in one process. The application runs the same steps as jobs."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import fields
from itertools import product

from analysis.base import Method
from analysis.errors import InputError
from analysis.evaluation.protocols import require_protocol
from analysis.experiments.measuring import Outcome, measure, replay_labeling
from analysis.experiments.results import Results
from analysis.patient import Patient


def run_experiment(
    methods: Sequence[Method] | Mapping[str, Method],
    patients: Sequence[Patient],
    protocol: str = "blocks",
    seed: int = 0,
    label_curves: bool = False,
    simulated: bool = False,
    sources: Sequence[Patient] | None = None,
    same_person: Collection[Collection[str]] = (),
    on_progress: Callable[[float], None] = lambda share: None,
) -> Results:
    """Test every method on every patient. One who lacks the data is listed with the reason.

    Parameters
    ----------
    methods
        As a mapping, they go by its keys. Otherwise each goes by its name and changed settings.
    patients
        Each with a code of their own.
    protocol
        A key of `PROTOCOLS`, "other-patients" or "similar-patients".
    seed
        Fixes every random choice.
    label_curves
        Whether to replay labeling campaigns too.
    simulated
        Whether the patients are, so that every table and chart says so.
    sources
        Those whom the last two protocols train on; by default, the other `patients`.
    same_person
        Groups of codes that are one person, and so never train each other.
    on_progress
        Called with the share done, from 0 to 1.

    Raises
    ------
    InputError
        If the protocol is unknown, or a method or patient is given twice.
    """
    require_protocol(protocol)
    labeled = dict(methods) if isinstance(methods, Mapping) else by_label(methods)
    _require_once([patient.code for patient in patients])
    sources = patients if sources is None else sources
    outcomes: list[Outcome] = []
    pairs = list(product(labeled.items(), patients))

    def advance(share: float) -> None:
        on_progress((len(outcomes) + share) / len(pairs))

    for (label, method), patient in pairs:
        twins = {code for group in same_person if patient.code in group for code in group}
        others = [other for other in sources if other.code not in twins]
        measured = measure(method, patient, protocol, seed, others, advance)
        if label_curves:
            measured["label_curves"] = replay_labeling(method, patient, seed)
        outcomes.append(Outcome(patient.code, label, method.purpose, simulated, **measured))
    on_progress(1.0)
    return Results(outcomes, protocol)


def by_label(methods: Sequence[Method]) -> dict[str, Method]:
    labels = [_label_of(method) for method in methods]
    _require_once(labels)
    return dict(zip(labels, methods, strict=True))


def _label_of(method: Method) -> str:
    values = ((part, getattr(method, part.name)) for part in fields(method))
    changed = [f"{part.name} = {value}" for part, value in values if value != part.default]
    remarks = ", ".join(filter(None, [method.given_classifier, *changed]))
    return f"{method.name} ({remarks})" if remarks else method.name


def _require_once(names: Sequence[str]) -> None:
    if twice := [name for place, name in enumerate(names) if name in names[:place]]:
        raise InputError(f"{twice[0]} is given twice.")
