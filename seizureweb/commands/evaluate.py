from argparse import Namespace
from pathlib import Path

from analysis.errors import InputError
from analysis.evaluation.cross_validation import HeldOut
from analysis.io.lists.spreadsheet_text import SafeWriter
from seizureweb.commands.learning import prepare, say_figures, warn_of_unused
from seizureweb.commands.terminal import print_json, progress_bar
from seizureweb.db.transactions import for_patients
from seizureweb.modeling.evaluation import evaluating
from seizureweb.modeling.features.patient_data import PatientData


def run(arguments: Namespace) -> None:
    if arguments.scores and not arguments.scores.parent.is_dir():
        raise InputError(f"The folder {arguments.scores.parent} does not exist.")
    patient, method, data = prepare(arguments)
    with progress_bar("Cross-validating") as progress:
        evaluation, held_out = evaluating.evaluate(method, data, arguments.protocol, progress)
    with for_patients(evaluation.patient_id):
        evaluation.save()
    warn_of_unused(evaluation.unused_channels)
    if arguments.scores:
        _write_scores(arguments.scores, held_out, data)
    if not arguments.json:
        say_figures(evaluation)
        return
    about = {"patient": patient.code, "simulated": patient.simulated, "method": method.name}
    left_out = [{"file": r.name, "reason": reason} for r, reason in data.refused.items()]
    degraded = [
        {"file": recording.name, "missing_channels": names}
        for recording, names in data.patient.degraded(data.spec).items()
    ]
    lacking = {"left_out": left_out, "degraded": degraded}
    lacking["unused_channels"] = evaluation.unused_channels
    print_json({**about, "settings": evaluation.settings, **evaluation.figures, **lacking})


def _write_scores(path: Path, held_out: HeldOut, data: PatientData) -> None:
    tracks, starts_s = data.timeline.locate(held_out.rows)
    scored = held_out.scored
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = SafeWriter(file)
        writer.write(["file", "start", "end", "fold", "score", "predicted"])
        for track, start_s, fold, score, positive in zip(
            tracks, starts_s.tolist(), held_out.folds, scored.scores, scored.positive, strict=True
        ):
            end_s = round(start_s + data.spec.window_s, 4)
            writer.write([data.recordings[track].name, start_s, end_s, fold, score, int(positive)])
