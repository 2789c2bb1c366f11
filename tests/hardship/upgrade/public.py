"""Fills and reads an installation through commands and /api/v1/, which every release keeps."""

from datetime import timedelta

from analysis.simulation import SimulatedPatient
from tests.web.helpers import START, edf

# Each method takes those of these settings that it has, so that minutes of EEG are enough.
SHORTENED = {
    **{"preictal_min": 5, "horizon_min": 0.5, "occurrence_min": 5},
    **{"postictal_min": 0, "margin_min": 0, "span_min": 2, "mean_min": 2, "most_windows": 60},
}
TABLES = (
    *("users", "teams", "patients", "recordings", "annotations", "alarms", "campaigns"),
    *("windows", "models", "evaluations", "devices"),
)


def write_files(folder):
    """Simulated recordings with a list of three seizures. The files of a fourth are unread."""
    simulated = SimulatedPatient(hours=12, seizures=4, channels=2, seed=1)
    listed = "file,onset,offset\n"
    folder.mkdir()
    for day, (onset_s, _) in enumerate(simulated.seizures):
        # The simulated change before a seizure lasts over an hour, so calm EEG is from earlier.
        parts = {f"calm-{day}.edf": (400 * day, 180), f"ictal-{day}.edf": (int(onset_s) - 340, 365)}
        for hour, (name, (first_s, length_s)) in enumerate(parts.items()):
            start, signals = (
                START + timedelta(day, hours=6 * hour),
                simulated.render(first_s, length_s),
            )
            content = edf(length_s, simulated.electrodes, start=start, signals=signals)
            (folder / name).write_bytes(content)
        listed += f"calm-{day}.edf,,\nictal-{day}.edf,340,365\n" * (day < 3)
    (folder / "seizures.csv").write_text(listed)
    return simulated


def ingest(installation):
    """A patient with listed seizures and an unread file, and one whose only file is text."""
    simulated = write_files(folder := installation.folder / "files")
    installation.run("ingest", folder, "--patient", "known")
    table = installation.folder / "table.csv"
    lines = (",".join(f"{value:.1f}" for value in row) for row in simulated.render(5000, 60).T)
    table.write_text("\n".join([",".join(simulated.electrodes), *lines]))
    installation.run("ingest", table, "--patient", "new", "--rate", 256, "--unit", "uV")
    return simulated


def shortened(method):
    names = SHORTENED.keys() & {setting["name"] for setting in method["settings"]}
    return {name: SHORTENED[name] for name in names}


def fill(api, simulated, methods=None):
    """Trains those methods, or all. Returns what each model scored, by its id."""
    known, new = (api.rows("patients", code=code)[0]["id"] for code in ("known", "new"))
    device = api.post("devices/", patient=new, name="Bed")
    for number in range(2):
        samples = simulated.render(6000 + 10 * number, 10).tolist()
        place = {"stream": "night", "number": number, "start": f"2025-03-01T00:00:{number}0Z"}
        signal = {"rate_hz": 256, "channels": simulated.electrodes, "samples": samples}
        api.post("chunks/", device["secret"], **place, **signal, last=number == 1)
    scores = {}
    for method in api.get("methods/"):
        if methods and method["name"] not in methods:
            continue
        chosen = {"method": method["name"], "settings": shortened(method)}
        job = api.post("models/", patient=known, **chosen, activate=True, confirm=True)
        api.await_jobs()
        if not scores:
            _review(api, known)
        [model] = [row["id"] for row in api.rows("models") if row["job"] == job["id"]]
        scores[model] = scores_of(api, known, model)
    for model in api.rows("models", patient=new):
        scores[model["id"]] = scores_of(api, new, model["id"])
    return scores


def _review(api, patient):
    alarm, window = api.rows("alarms", patient=patient)[0], api.rows("windows")[0]
    api.post(f"alarms/{alarm['id']}/verdicts/", decision="confirmed", note="Left, µV")
    api.post(f"windows/{window['id']}/labels/", answer="background")
    span = {"recording": alarm["recording"], "onset_s": 1, "offset_s": 2}
    api.post("annotations/", **span, kind="note", note="Eyes open")
    api.await_jobs()


def scores_of(api, patient, model):
    in_use = api.get(f"patients/{patient}/overview/")["models"]
    return next((row for row in in_use if row["id"] == model), None)


def contents(api):
    found = {table: api.rows(table) for table in TABLES}
    found["alarms"].sort(key=lambda alarm: alarm["id"])  # a release may rank them otherwise
    unfiltered = {"highpass_hz": 0, "lowpass_hz": 0, "montage": "recorded", "start_s": 5}
    found["signals"] = [
        api.get(f"recordings/{row['id']}/signal/", **unfiltered) for row in found["recordings"]
    ]
    found["scores"] = [api.get(f"patients/{row['id']}/overview/") for row in found["patients"]]
    return found
