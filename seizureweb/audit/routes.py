"""What a request counts as. A route is recorded unless it is excused here."""

from rest_framework.permissions import SAFE_METHODS

from seizureweb.audit.models import Action

EXCUSED = {
    "api:chunks",  # a device's, which must not wait; its stream is the record
    *("sign-in", "sign-out"),  # `sign_ins` records these
    # These show nothing of anyone else.
    *("home", "seizureweb.upkeep.health.healthz", "api:schema", "api:method-list"),
    *("readyz", "metrics", "api:readiness"),
    *("api:session", "api:user-me", "api:user-viewer", "api:session"),
}
# These record their erasure in its own transaction.
RECORD_THEMSELVES = {"erase-patient", "api:erase-patient"}
# These are about the row that they make, if they do, and not about the one in their address.
ABOUT_WHAT_THEY_MAKE = {
    "sign-report",
    "sign-addendum",
    "confirm-cohort-upload",
    "api:cohortupload-confirm",
}
# One of these stands for many, as a view does.
REPEATED_CHANGES = {"api:upload-chunk", "api:cohortupload-chunk"}
# A page loads these beside what it is about. They get an entry only if their row has no other.
SUPPORTING = {
    *("patient-drift", "patient-jobs", "patient-eeg", "next-alarm", "api:overview", "api:timeline"),
    *("api:stay", "api:stay-marks", "api:stay-scores", "api:stay-trends", "api:scores"),
    *("api:trends", "api:unread", "api:live-edge", "api:alarm-why", "api:campaign-release"),
}

_ERASING = ("erase-", "remove-", "discard-", "drop-")
EXCEPTIONS = {
    ("DELETE", "api:annotation-detail"): Action.CHANGE,  # it is superseded, and stays
    ("DELETE", "api:clinicalevent-detail"): Action.CHANGE,
    ("POST", "api:upload-remove"): Action.ERASE,
    ("POST", "api:apitoken-list"): Action.SIGN_IN,
    ("POST", "api:campaign-lease"): Action.VIEW,
    ("POST", "api:campaign-release"): Action.VIEW,
}


def action_of(method: str, route: str) -> Action:
    """A view turns out to be an export if its answer is a download."""
    if method in SAFE_METHODS:
        return Action.VIEW
    erases = method == "DELETE" or route.removeprefix("api:").startswith(_ERASING)
    return EXCEPTIONS.get((method, route), Action.ERASE if erases else Action.CHANGE)
