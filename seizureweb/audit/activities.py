"""What each route and command does, in plain words. Entries store only its name."""

from seizureweb.audit.models import Action, Entry, Via

READING_EEG = "Reading EEG"
_PICTURE = "Viewing a still picture of EEG"

# Pages that only show something.
_SHOWING = {
    "recording": READING_EEG,
    "preview": "Viewing a thumbnail of EEG",
    "report-picture": _PICTURE,
    "patient-eeg": "Going to the patient's EEG",
    "recording-details": "Viewing a recording's details",
    "patients": "Viewing the list of patients",
    **dict.fromkeys(["patient", "patient-drift"], "Viewing the patient's page"),
    "patient-course": "Viewing the course of the stay",
    "patient-recordings": "Viewing the list of recordings",
    "patient-models": "Viewing the list of models",
    "patient-events": "Viewing the list of clinical events",
    **dict.fromkeys(["jobs", "patient-jobs"], "Viewing the list of jobs"),
    "patient-reports": "Viewing the list of signed reports",
    "patient-report": "Viewing the draft report",
    "signed-report": "Viewing a signed report",
    "worklist": "Viewing the worklist",
    "alarm": "Viewing an alarm",
    "next-alarm": "Going to the next alarm",
    "ward": "Viewing the ward",
    "notifications": "Viewing webhooks and sent messages",
    "people": "Viewing the list of users",
    "cohorts": "Viewing the list of cohorts",
    "cohort": "Viewing a cohort",
    "uploads": "Viewing the list of uploads",
    "upload": "Viewing an upload",
    "cohort-upload": "Viewing a cohort upload",
    "results": "Viewing results",
    "evaluation": "Viewing an evaluation",
    "study": "Viewing a study",
    "model": "Viewing a model",
    "external-model": "Viewing an external model",
    "experiments": "Viewing the list of experiments",
    "experiment": "Viewing an experiment",
    "queue": "Viewing the labeling queue",
    "campaign": "Viewing a labeling campaign",
    "label": "Viewing windows to label",
    "adjudicate": "Viewing a disputed window",
    "answers": "Viewing a campaign's answers",
    "audit": "Viewing the audit trail",
    "storage": "Viewing disk use",
    "export-span": "Exporting a span of EEG",
    "new-upload": "Opening the form for an upload",
    "new-cohort-upload": "Opening the form for a cohort upload",
    # These also take a form, which `_DOING` names.
    "account": "Viewing their own account",
    "devices": "Viewing the list of devices",
    "comparison": "Viewing a comparison of methods",
}
# Pages that change something.
_DOING = {
    "sign-in": "Signing in",
    "sign-out": "Signing out",
    "password": "Changing their own password",
    "forgotten-password": "Asking for a link to reset a password",
    "reset-password": "Resetting a password",
    "account": "Making an API token",
    "revoke-token": "Revoking an API token",
    "new-user": "Adding a user",
    "edit-user": "Editing a user",
    "unlock-user": "Unlocking a user",
    "new-team": "Adding a care team",
    "edit-team": "Editing a care team",
    "retry-job": "Trying a job again",
    "cancel-job": "Cancelling a job",
    "new-patient": "Adding a patient",
    "edit-patient": "Editing a patient",
    "erase-patient": "Erasing a patient",
    "new-cohort": "Adding a cohort",
    "edit-cohort": "Editing a cohort",
    "remove-cohort": "Removing a cohort",
    "leave-cohort": "Taking a patient out of a cohort",
    "answer-cohort-upload": "Having a cohort upload's files read",
    "confirm-cohort-upload": "Importing a cohort upload",
    "discard-cohort-upload": "Discarding a cohort upload",
    "answer-upload": "Having an upload's files read",
    "confirm-upload": "Importing an upload",
    "discard-upload": "Discarding an upload",
    "remove-upload": "Removing what an upload imported",
    "correct-recording": "Correcting a recording",
    "remove-recording": "Removing a recording",
    "train": "Training a model",
    "comparison": "Comparing methods",
    "move-point": "Moving a model's operating point",
    "evaluate-model": "Evaluating a method",
    "run-study": "Running a study",
    "activate-model": "Activating a model",
    "add-external-model": "Adding an external model",
    "correct-external-model": "Editing an external model",
    "add-external-scores": "Adding scores to an external model",
    "remove-external-model": "Removing an external model",
    "new-experiment": "Starting an experiment",
    "repeat-experiment": "Running an experiment again",
    "resume-experiment": "Resuming an experiment",
    "cancel-experiment": "Cancelling an experiment",
    "remove-experiment": "Removing an experiment",
    "hand-over": "Writing a handover note",
    "add-event": "Adding a clinical event",
    "correct-event": "Correcting a clinical event",
    "withdraw-event": "Withdrawing a clinical event",
    "restore-event": "Restoring a clinical event",
    "save-draft": "Saving the draft report",
    "discard-draft": "Discarding the draft report",
    "sign-report": "Signing a report",
    "sign-addendum": "Signing an addendum",
    "new-campaign": "Starting a labeling campaign",
    "change-campaign": "Changing a labeling campaign",
    "undo-activation": "Undoing a campaign's activation of a model",
    "own-answer": "Changing their own label",
    "ruling": "Ruling on a window",
    "devices": "Adding a device",
    "revoke-device": "Revoking a device",
    "acknowledge": "Acknowledging a notice",
    "test-email": "Sending a test email",
    "retry-delivery": "Sending a message again",
    "new-webhook": "Adding a webhook",
    "edit-webhook": "Editing a webhook",
    "test-webhook": "Testing a webhook",
    "remove-webhook": "Removing a webhook",
    "drop-all-features": "Dropping all cached features",
    "drop-features": "Dropping cached features",
}
# The API's collections, whose usual methods need no words of their own.
_COLLECTIONS = {
    "alarm": ("an alarm", "alarms"),
    "annotation": ("an annotation", "annotations"),
    "apitoken": ("an API token", "API tokens"),
    "campaign": ("a labeling campaign", "labeling campaigns"),
    "careteam": ("a care team", "care teams"),
    "clinicalevent": ("a clinical event", "clinical events"),
    "cohort": ("a cohort", "cohorts"),
    "cohortupload": ("a cohort upload", "cohort uploads"),
    "comparison": ("a comparison of methods", "comparisons"),
    "delivery": ("a sent message", "sent messages"),
    "device": ("a device", "devices"),
    "evaluation": ("an evaluation", "evaluations"),
    "experiment": ("an experiment", "experiments"),
    "externalmodel": ("an external model", "external models"),
    "job": ("a job", "jobs"),
    "patient": ("a patient", "patients"),
    "recording": ("a recording", "recordings"),
    "seizure": ("a seizure", "seizures"),
    "signedreport": ("a signed report", "signed reports"),
    "studyresult": ("a study", "studies"),
    "trainedmodel": ("a model", "models"),
    "upload": ("an upload", "uploads"),
    "user": ("a user", "users"),
    "webhook": ("a webhook", "webhooks"),
    "window": ("a window to label", "windows to label"),
}
_VERBS = {"GET": "Viewing", "POST": "Adding", "DELETE": "Removing"}
# By name, or by method and name.
_API = {
    **dict.fromkeys(["stay-signal", "recording-signal", "measurement"], READING_EEG),
    **dict.fromkeys(["trends", "stay-trends"], "Viewing trends of the EEG"),
    **dict.fromkeys(["scores", "stay-scores"], "Viewing a model's scores"),
    **dict.fromkeys(["overview", "timeline"], "Viewing the patient's timeline"),
    **dict.fromkeys(["events", "patient-events"], "Exporting events"),
    **dict.fromkeys(["upload-chunk", "cohortupload-chunk"], "Uploading a file"),
    **{name: _SHOWING[name] for name in ("audit", "results", "storage", "ward")},
    **{name: _DOING[name] for name in ("acknowledge", "drop-all-features", "drop-features")},
    "picture": _PICTURE,
    "stay": "Viewing where the stay has EEG",
    "stay-marks": "Viewing marks on the EEG",
    "unread": "Looking for EEG that nobody has read",
    "live-edge": "Following a live recording",
    **dict.fromkeys(["notices", "attention"], "Viewing notices"),
    "acknowledge-fault": "Acknowledging that a bed is not monitored",
    "course": _SHOWING["patient-course"],
    "report": "Viewing the figures for a report",
    "threshold": "Trying out a model's threshold",
    "span": _SHOWING["export-span"],
    "patient-bids": "Exporting the patient's EEG or alarms as BIDS",
    "externalmodel-csv": "Exporting external models' results",
    "comparison-csv": "Exporting a comparison of methods",
    "experiment-csv": "Exporting an experiment's results",
    "alarm-why": "Viewing why an alarm was raised",
    "alarm-similar": "Viewing seizures that are like an alarm",
    "alarm-verdicts": "Giving a verdict on an alarm",
    "campaign-progress": "Viewing a campaign's progress",
    "campaign-lease": _SHOWING["label"],
    "campaign-release": "Giving back windows to label",
    "window-following": "Viewing the windows that follow one",
    "window-labels": "Labeling a window",
    "window-skip": "Skipping a window",
    "stay-annotations": "Adding an annotation",
    "annotation-restore": "Restoring an annotation",
    "seizure-classification": "Classifying a seizure",
    "GET erase-patient": "Viewing what erasing the patient would remove",
    "GET recording-detail": _SHOWING["recording-details"],
    "POST apitoken-list": "Signing in for an API token",
    "DELETE annotation-detail": "Withdrawing an annotation",
    "POST upload-list": "Beginning an upload",
    "POST cohortupload-list": "Beginning a cohort upload",
    **{
        route: _DOING[page]
        for route, page in {
            "DELETE apitoken-detail": "revoke-token",
            "DELETE clinicalevent-detail": "withdraw-event",
            "DELETE cohortupload-detail": "discard-cohort-upload",
            "DELETE upload-detail": "discard-upload",
            "POST campaign-list": "new-campaign",
            "POST comparison-list": "comparison",
            "POST erase-patient": "erase-patient",
            "POST evaluation-list": "evaluate-model",
            "POST experiment-list": "new-experiment",
            "POST studyresult-list": "run-study",
            "POST trainedmodel-list": "train",
            "campaign-undo-activation": "undo-activation",
            "clinicalevent-corrections": "correct-event",
            "clinicalevent-restore": "restore-event",
            "cohortupload-confirm": "confirm-cohort-upload",
            "cohortupload-examine": "answer-cohort-upload",
            "delivery-retry": "retry-delivery",
            "device-revoke": "revoke-device",
            "experiment-again": "repeat-experiment",
            "externalmodel-scores": "add-external-scores",
            "job-cancel": "cancel-job",
            "job-retry": "retry-job",
            "recording-corrections": "correct-recording",
            "trainedmodel-activate": "activate-model",
            "upload-confirm": "confirm-upload",
            "upload-examine": "answer-upload",
            "upload-remove": "remove-upload",
            "user-password": "password",
            "user-unlock": "unlock-user",
            "webhook-test": "test-webhook",
        }.items()
    },
}
_COMMANDS = {
    "activate": _DOING["activate-model"],
    "backup": "Backing up everything",
    "changepassword": "Setting a user's password",
    "compare": _DOING["comparison"],
    "evaluate": _DOING["evaluate-model"],
    "experiment": "Running an experiment",
    "export": "Exporting a patient's data",
    "external": "Adding or changing an external model",
    "ingest": "Importing files",
    "restore": "Restoring a backup",
    "score": "Scoring recordings",
    "simulate": "Simulating a patient",
    "study": _DOING["run-study"],
    "train": _DOING["train"],
    "unlock": _DOING["unlock-user"],
}
_WATCHER = {
    "took it": "Taking files from the watched folder",
    "imported it": _DOING["confirm-upload"],
    "found nothing new in it": "Discarding an upload that held nothing new",
    "withdrew it for newer files": "Withdrawing an upload for newer files",
    "replaced it with a fuller version": "Replacing a recording with a fuller version",
}
_CHANGES_NOTHING = (_API["campaign-lease"], _API["campaign-release"])


def activity_of(entry: Entry) -> str:
    if not (words := words_for(entry.via, entry.route, entry.action, entry.refused)):
        return f"Using “{entry.route.rpartition(' ')[2].replace('-', ' ')}”"
    if entry.action == Action.EXPORT:
        return words.replace("Viewing", "Exporting", 1)
    return words


def words_for(via: str, route: str, action: str, refused: bool = False) -> str | None:
    """None for a route that this release does not know."""
    if via == Via.CAMPAIGN:
        return f"Activating a model by the rule of campaign {route.partition(' ')[0]}"
    if via in (Via.COMMAND, Via.WATCHER):
        return (_COMMANDS if via == Via.COMMAND else _WATCHER).get(route)
    shows, does = _of_api(route) if via == Via.API else (_SHOWING.get(route), _DOING.get(route))
    if action not in (Action.VIEW, Action.EXPORT):
        return does or shows
    if shows or refused or not does or does in _CHANGES_NOTHING:
        return shows or does
    return f"{does} (nothing was changed)"  # its form was opened, had a mistake, or came twice


def _of_api(route: str) -> tuple[str | None, str | None]:
    """What it shows, or else what it does."""
    method, _, name = route.partition(" ")
    method = "GET" if method in ("HEAD", "OPTIONS") else method
    words = _API.get(f"{method} {name}") or _API.get(name)
    collection, _, part = name.rpartition("-")
    if not words and collection in _COLLECTIONS and part in ("list", "detail"):
        one, several = _COLLECTIONS[collection]
        is_list = (method, part) == ("GET", "list")
        words = f"{_VERBS.get(method, 'Editing')} {f'the list of {several}' if is_list else one}"
    return (words, None) if method == "GET" else (None, words)
