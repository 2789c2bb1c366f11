"""SIGKILL at each stage's worst moment: its files are in place, and its rows are not committed."""

from tests.hardship.faults import day
from tests.hardship.faults.results import live_through
from tests.hardship.faults.traps import set_trap
from tests.hardship.faults.unit import Unit, frozen, is_dead

UPLOAD_CHUNK = "UPDATE OF received ON recordings_uploadfile WHEN OLD.received > 0"
IMPORT = "INSERT ON recordings_recording WHEN NEW.id = 3"
EXTRACTION_PART = "UPDATE ON jobs_job WHEN NEW.kind = 'extract-part' AND NEW.state = 'done'"
EXTRACTION = "INSERT ON modeling_windowset WHEN NEW.id = 5"  # the general detector has three
TRAINING = "INSERT ON modeling_trainedmodel WHEN NEW.personalized"
GENERAL_DETECTOR = "INSERT ON modeling_trainedmodel WHEN NOT NEW.personalized"
CANDIDATES = "INSERT ON modeling_scoretrace WHEN NEW.id = 2"
SCORING = "INSERT ON modeling_alarm WHEN NEW.model_id = 2"
VERDICT = "INSERT ON review_verdict WHEN NEW.id = 3"
LABEL = "INSERT ON labeling_label WHEN NEW.id = 10"
ROUND = "INSERT ON labeling_window WHEN NEW.id = 15"
EVALUATION = "UPDATE ON jobs_job WHEN NEW.kind = 'evaluate' AND NEW.state = 'done'"
FIRST_CHUNK = "INSERT ON live_storedchunk WHEN NEW.number = 0"
LIVE_CHUNK = "INSERT ON live_storedchunk WHEN NEW.number = 7"  # in the seizure
LIVE_ALARM = "INSERT ON modeling_alarm WHEN NEW.live"
SEALING = "UPDATE OF fingerprint ON recordings_recording"


class Killing(Unit):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._kills = {}

    def live_through(self, stage, reference, kills):
        """`kills` says for each moment who dies at it."""
        self._kills = {set_trap(self, moment): (moment, kill) for moment, kill in kills.items()}
        live_through(self, [stage], reference)
        assert not list(self._kills.values()), f"{stage.__name__} never came to these moments"

    def meanwhile(self):
        if trap := next((trap for trap in self._kills if trap.has_sprung()), None):
            _, kill = self._kills.pop(trap)
            kill(self, trap)

    def kill(self, victim):
        """It alone gets the signal, and its children must end by themselves."""
        family = [victim, *victim.children(recursive=True)]
        victim.kill()
        try:
            self.wait_for(lambda: all(map(is_dead, family)), disturbed=False)
        finally:
            for process in family:
                if not is_dead(process):
                    process.kill()

    def kill_child(self, victim, trap):
        with frozen(victim.parent()):  # or its successor could run into the same trap
            self.kill(victim)
            trap.remove()


def server(unit, trap):
    unit.kill(unit.server)
    trap.remove()
    unit.skip_the_wait_for_lost_jobs()
    unit.stop()
    unit.start()


def worker(unit, trap):
    unit.kill_child(unit.worker, trap)


def job_process(unit, trap):
    """The one that a machine short of memory would choose."""
    (process,) = unit.worker.children()
    unit.kill_child(process, trap)
    unit.skip_the_wait_for_lost_jobs()


def scorer(unit, trap):
    unit.kill_child(unit.child("seizureweb.live.scoring.scoring_process"), trap)


def test_a_killed_worker_changes_no_result(beginning, reference):
    plan = {
        day.upload: {IMPORT: worker, GENERAL_DETECTOR: worker, CANDIDATES: worker},
        day.training: {EXTRACTION_PART: job_process, EXTRACTION: worker, TRAINING: worker},
        day.review: {},
        day.labeling: {ROUND: worker},
        day.evaluation: {EVALUATION: job_process},
        day.stream: {LIVE_ALARM: scorer, SEALING: worker},
    }
    with Killing(*beginning) as unit:
        for stage, kills in plan.items():
            unit.live_through(stage, reference, kills)


def test_a_killed_server_changes_no_result(beginning, reference):
    plan = {
        day.upload: [UPLOAD_CHUNK],
        day.training: [EXTRACTION, TRAINING, SCORING],
        day.review: [VERDICT],
        day.labeling: [LABEL, ROUND],
        day.evaluation: [],
        day.stream: [FIRST_CHUNK, LIVE_CHUNK],
    }
    with Killing(*beginning) as unit:
        for stage, moments in plan.items():
            unit.live_through(stage, reference, dict.fromkeys(moments, server))
