"""A watched folder, whose clock the test moves."""

from datetime import timedelta

from django.db.models import F

from seizureweb.jobs.models import Job
from seizureweb.jobs.running import run_waiting
from seizureweb.recordings.models import Upload
from seizureweb.watching import deciding, overview
from seizureweb.watching.models import WatchedFile
from seizureweb.watching.watcher import Watcher


class Share:
    def __init__(self, folder):
        self.folder = folder
        self.watcher = Watcher()

    def put(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def wait(self, seconds=61):
        self.watcher.look()
        WatchedFile.objects.update(
            unchanged_since=F("unchanged_since") - timedelta(seconds=seconds)
        )

    def work(self):
        """Until nothing more happens by itself."""
        self.watcher.look()
        for _ in range(60):
            self.watcher.step()
            if not (Job.objects.unfinished().exists() or deciding.due()):
                return
            run_waiting()
        raise AssertionError("The watcher never comes to rest.")

    def settle(self, files=None):
        for name, content in (files or {}).items():
            self.put(name, content)
        self.wait()
        self.work()


def waiting():
    """The reasons, by the name of each upload's first file."""
    uploads = overview.described(Upload.objects.filter(overview.WAITS))
    reasons = {upload.first_file: " ".join(overview.reasons_to_wait(upload)) for upload in uploads}
    assert len(reasons) == len(uploads)
    return reasons
