"""Who may do what. Every route must be here, and `test_every_route.py` holds it to this."""

from dataclasses import dataclass

ADMIN, CLINICIAN, EXPERT = "admin", "clinician", "expert"
OUTSIDE_CLINICIAN, OUTSIDE_EXPERT = "outside clinician", "outside expert"
ANONYMOUS, DEVICE = "anonymous", "device"


@dataclass(frozen=True)
class Rule:
    allowed: frozenset
    not_found: frozenset = frozenset()  # their role may, but they must not learn that it exists


def _rule(*allowed, not_found=()):
    return Rule(frozenset(allowed), frozenset(not_found))


ADMINS = _rule(ADMIN)
CLINICIANS = _rule(ADMIN, CLINICIAN, OUTSIDE_CLINICIAN)
EXPERTS = _rule(ADMIN, EXPERT, OUTSIDE_EXPERT)
USERS = _rule(*CLINICIANS.allowed, *EXPERTS.allowed)
ANYONE = _rule(*USERS.allowed, ANONYMOUS, DEVICE)
DEVICES = _rule(DEVICE)
TEAM = _rule(ADMIN, CLINICIAN, EXPERT, not_found=[OUTSIDE_CLINICIAN, OUTSIDE_EXPERT])
TEAMS_CLINICIANS = _rule(ADMIN, CLINICIAN, not_found=[OUTSIDE_CLINICIAN])
TEAMS_EXPERTS = _rule(ADMIN, EXPERT, not_found=[OUTSIDE_EXPERT])
TEAMS_ADMINS = _rule(ADMIN, not_found=[OUTSIDE_CLINICIAN, OUTSIDE_EXPERT])
OWNER = _rule(ADMIN, CLINICIAN, not_found=[EXPERT, OUTSIDE_CLINICIAN, OUTSIDE_EXPERT])

# A star stands for an id. HEAD, if served, goes with GET. Any other method is refused to all.
_PAGES = [
    ("GET POST", ANYONE, "healthz readyz sign-in/ password/forgotten/ password/*/*/"),
    ("GET POST", ADMINS, "metrics"),
    ("POST", ANYONE, "sign-out/"),
    ("GET POST", USERS, "/ account/ password/ patients/"),
    ("GET", USERS, "results/"),
    ("POST", OWNER, "tokens/*/revoke/"),
    ("GET POST", TEAM, "patients/*/ patients/*/report/ patients/*/jobs/ labeling/*/"),
    ("GET POST", TEAM, "recordings/*/ recordings/*/details/ recordings/*/preview/*.svg"),
    ("GET POST", TEAM, "recordings/*/export/"),
    ("GET POST", TEAM, "patients/*/course/ patients/*/models/ patients/*/recordings/"),
    ("GET POST", TEAM, "patients/*/events/ patients/*/eeg/ patients/*/drift/"),
    ("GET POST", TEAM, "patients/*/reports/ reports/*/ patients/*/pictures/*/*.svg"),
    ("GET POST", TEAMS_CLINICIANS, "clinical-events/*/"),
    ("POST", TEAMS_CLINICIANS, "clinical-events/*/withdraw/ clinical-events/*/restore/"),
    ("POST", TEAMS_CLINICIANS, "patients/*/events/new/ patients/*/handover/ reports/*/addendum/"),
    ("POST", TEAMS_CLINICIANS, "patients/*/report/save/ patients/*/report/sign/"),
    ("POST", TEAMS_CLINICIANS, "patients/*/report/discard/"),
    ("GET POST", TEAM, "models/*/ evaluations/*/ studies/*/"),
    ("GET POST", USERS, "experiments/"),
    ("GET POST", TEAM, "experiments/*/"),
    ("GET POST", ADMINS, "experiments/new/"),
    ("POST", ADMINS, "experiments/*/again/ experiments/*/resume/ experiments/*/cancel/"),
    ("POST", ADMINS, "experiments/*/remove/"),
    ("GET POST", TEAM, "external-models/*/"),
    ("GET POST", ADMINS, "patients/*/external-model/"),
    ("POST", ADMINS, "external-models/*/correct/ external-models/*/scores/"),
    ("POST", ADMINS, "external-models/*/remove/"),
    ("GET", TEAM, "patients/*/compare/"),
    ("POST", TEAMS_ADMINS, "patients/*/compare/"),
    ("GET POST", CLINICIANS, "alarms/ ward/"),
    ("GET POST", TEAMS_CLINICIANS, "alarms/*/ alarms/*/next/"),
    ("POST", TEAMS_CLINICIANS, "notices/*/acknowledge/"),
    ("GET POST", EXPERTS, "labeling/"),
    ("GET POST", TEAMS_EXPERTS, "labeling/*/label/ labeling/*/adjudicate/ labeling/*/answers/"),
    ("GET POST", TEAMS_EXPERTS, "windows/*/answer/ windows/*/ruling/"),
    ("POST", ADMINS, "labeling/*/undo-activation/"),
    ("GET POST", ADMINS, "people/ users/new/ users/*/ teams/new/ teams/*/ jobs/ audit/ storage/"),
    ("GET POST", ADMINS, "patients/new/ patients/*/edit/ patients/*/upload/ patients/*/train/"),
    ("GET POST", ADMINS, "patients/*/campaign/ patients/*/erase/ uploads/*/"),
    ("GET", ADMINS, "uploads/ cohorts/ cohorts/*/"),
    ("GET", ADMINS, "cohort-uploads/new/ cohort-uploads/*/"),
    ("POST", ADMINS, "cohort-uploads/*/answer/ cohort-uploads/*/confirm/"),
    ("POST", ADMINS, "cohort-uploads/*/discard/"),
    ("GET POST", ADMINS, "cohorts/new/ cohorts/*/edit/"),
    ("POST", ADMINS, "cohorts/*/remove/ patients/*/cohorts/*/leave/"),
    ("GET POST", ADMINS, "devices/ notifications/ webhooks/new/ webhooks/*/"),
    ("POST", ADMINS, "users/*/unlock/ jobs/*/retry/ jobs/*/cancel/ results/ labeling/*/change/"),
    ("POST", ADMINS, "uploads/*/answer/ uploads/*/confirm/ uploads/*/discard/ uploads/*/remove/"),
    ("POST", ADMINS, "recordings/*/correct/ recordings/*/remove/ devices/*/revoke/"),
    ("POST", ADMINS, "models/*/operating-point/ models/*/evaluate/ models/*/study/"),
    ("POST", ADMINS, "models/*/activate/ storage/drop-features/ patients/*/drop-features/"),
    ("POST", ADMINS, "notifications/test-email/ deliveries/*/retry/"),
    ("POST", ADMINS, "webhooks/*/test/ webhooks/*/remove/"),
]
_API = [
    ("GET", _rule(*USERS.allowed, ANONYMOUS), "schema/ session/"),
    ("POST", _rule(*USERS.allowed, ANONYMOUS), "tokens/"),
    ("POST", DEVICES, "chunks/"),
    ("GET", USERS, "tokens/ users/me/ users/me/viewer/ methods/ results/"),
    ("GET", USERS, "patients/ recordings/ annotations/ models/ evaluations/ comparisons/"),
    ("GET", USERS, "studies/ alarms/ campaigns/ seizures/ clinical-events/ reports/"),
    ("PATCH", USERS, "users/me/viewer/"),
    ("POST", USERS, "users/me/password/"),
    ("DELETE", OWNER, "tokens/*/"),
    ("GET", TEAM, "patients/*/ patients/*/overview/ patients/*/events/ patients/*/course/"),
    ("GET", TEAM, "patients/*/report/ recordings/*/ recordings/*/signal/ recordings/*/events/"),
    ("GET", TEAM, "recordings/*/span/ recordings/*/trends/ recordings/*/scores/"),
    ("GET", TEAM, "recordings/*/picture/ recordings/*/live/ annotations/*/ models/*/"),
    ("GET", TEAM, "models/*/preview/ evaluations/*/ comparisons/*/ comparisons/*/csv/ studies/*/"),
    ("GET", TEAM, "alarms/*/ alarms/*/why/ campaigns/*/ campaigns/*/progress/ seizures/*/"),
    ("GET", TEAM, "recordings/*/stay/ recordings/*/stay/signal/ recordings/*/stay/measurement/"),
    ("GET", TEAM, "recordings/*/stay/trends/ recordings/*/stay/scores/ recordings/*/stay/marks/"),
    ("GET", TEAM, "recordings/*/stay/unread/ patients/*/timeline/ alarms/*/similar/"),
    ("GET", TEAM, "clinical-events/*/ reports/*/ external-models/*/"),
    ("GET", USERS, "external-models/ external-models/csv/"),
    ("POST", ADMINS, "external-models/ external-models/*/scores/"),
    ("PATCH DELETE", ADMINS, "external-models/*/"),
    ("POST", TEAMS_CLINICIANS, "recordings/*/stay/annotations/ clinical-events/"),
    ("POST", TEAMS_CLINICIANS, "clinical-events/*/corrections/ clinical-events/*/restore/"),
    ("DELETE", TEAMS_CLINICIANS, "clinical-events/*/"),
    ("GET", USERS, "experiments/"),
    ("GET", TEAM, "experiments/*/ experiments/*/csv/"),
    ("POST", ADMINS, "experiments/ experiments/*/again/"),
    ("DELETE", ADMINS, "experiments/*/"),
    ("GET", CLINICIANS, "ward/ ward/notices/ ward/attention/"),
    ("POST", TEAMS_CLINICIANS, "ward/fault-notices/*/acknowledge/"),
    ("GET", ADMINS, "readiness/"),
    ("POST", TEAMS_CLINICIANS, "annotations/ annotations/*/restore/ alarms/*/verdicts/"),
    ("POST", TEAMS_CLINICIANS, "ward/notices/*/acknowledge/ seizures/*/classification/"),
    ("DELETE", TEAMS_CLINICIANS, "annotations/*/"),
    ("GET", EXPERTS, "windows/"),
    ("GET", TEAMS_EXPERTS, "windows/*/ windows/*/following/"),
    ("POST", TEAMS_EXPERTS, "windows/*/labels/ windows/*/skip/"),
    ("POST", TEAMS_EXPERTS, "campaigns/*/lease/ campaigns/*/release/"),
    ("GET", ADMINS, "jobs/ jobs/*/ devices/*/ deliveries/ deliveries/*/ audit/ storage/"),
    ("GET POST", ADMINS, "users/ teams/ uploads/ devices/ webhooks/ patients/*/erase/"),
    ("GET PUT PATCH", ADMINS, "users/*/ teams/*/ webhooks/*/"),
    ("GET POST", ADMINS, "cohorts/ cohort-uploads/"),
    ("GET DELETE", ADMINS, "cohort-uploads/*/"),
    ("PUT", ADMINS, "cohort-uploads/*/files/*/"),
    ("POST", ADMINS, "cohort-uploads/*/examine/ cohort-uploads/*/confirm/"),
    ("GET PUT PATCH DELETE", ADMINS, "cohorts/*/"),
    ("GET DELETE", ADMINS, "uploads/*/"),
    ("PUT PATCH", ADMINS, "patients/*/"),
    ("GET", ADMINS, "patients/*/bids/"),
    ("PUT", ADMINS, "uploads/*/files/*/"),
    ("PATCH", ADMINS, "campaigns/*/"),
    ("POST", ADMINS, "campaigns/*/undo-activation/"),
    ("DELETE", ADMINS, "recordings/*/ webhooks/*/"),
    ("POST", ADMINS, "patients/ models/ evaluations/ comparisons/ studies/ campaigns/"),
    ("POST", ADMINS, "users/*/unlock/ jobs/*/retry/ jobs/*/cancel/ models/*/activate/"),
    ("POST", ADMINS, "uploads/*/examine/ uploads/*/confirm/ recordings/*/corrections/"),
    ("POST", ADMINS, "devices/*/revoke/ webhooks/*/test/ deliveries/*/retry/ uploads/*/remove/"),
    ("POST", ADMINS, "storage/drop-features/ patients/*/drop-features/"),
]

RULES = {
    (prefix + route.lstrip("/"), method): rule
    for prefix, table in (("/", _PAGES), ("/api/v1/", _API))
    for methods, rule, routes in table
    for route in routes.split()
    for method in methods.split()
}
# All that an idle session with the ward open can still do, beside what anyone can.
WHILE_LOCKED = {("/ward/", "GET"), ("/ward/", "POST")}
WHILE_LOCKED |= {("/api/v1/ward/", "GET"), ("/api/v1/ward/notices/", "GET")}
WHILE_LOCKED |= {("/api/v1/readiness/", "GET")}
