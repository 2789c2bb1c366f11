"""What admins are shown of uploads and of the watched folder."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Count, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from seizureweb.jobs.models import GIVEN_UP
from seizureweb.recordings.models import CohortUpload, Upload, UploadFile, UploadState
from seizureweb.watching import doubts
from seizureweb.watching.models import Stage, Watch, WatchedFile

_SILENT_AFTER = timedelta(minutes=5)
_UNFINISHED = [state for state in UploadState if state != UploadState.IMPORTED]
# Not those that the watcher is about to decide on.
WAITS = Q(state__in=_UNFINISHED) & (
    Q(job__state__in=GIVEN_UP)
    | Q(state=UploadState.EXAMINED) & (Q(delivery=None) | Q(delivery__stage=Stage.WAITING))
)


@dataclass(frozen=True)
class FolderStatus:
    folder: str
    looked_at: datetime | None
    problem: str
    strays: list[list[str]]


def folder_status() -> FolderStatus | None:
    """None if no folder is watched. A worker may watch one that this server does not know of."""
    watch = Watch.objects.first()
    if watch and timezone.now() - watch.looked_at < _SILENT_AFTER:
        return FolderStatus(settings.WATCH_DIR, watch.looked_at, watch.problem, watch.strays)
    if not settings.WATCH_DIR:
        return None
    silence = (
        "The watcher has not reported for over five minutes. The folder may hang, or the "
        "server's disk be full."
    )
    return FolderStatus(settings.WATCH_DIR, watch.looked_at if watch else None, silence, [])


def count_waiting() -> int:
    waits = Q(state=UploadState.EXAMINED) | Q(state__in=_UNFINISHED, job__state__in=GIVEN_UP)
    count = Upload.objects.filter(WAITS).count() + CohortUpload.objects.filter(waits).count()
    if status := folder_status():
        stuck = WatchedFile.objects.filter(taken=False).exclude(problem="")
        count += bool(status.problem) + len(status.strays) + stuck.count()
    return count


def described(uploads: QuerySet[Upload]) -> QuerySet[Upload]:
    """Each with its `file_count` and the name of its `first_file`."""
    files = UploadFile.objects.filter(upload=OuterRef("pk"))
    return uploads.select_related("patient", "author", "job", "delivery").annotate(
        file_count=Subquery(files.order_by().values("upload").annotate(n=Count("pk")).values("n")),
        first_file=Subquery(files.values("name")[:1]),
    )


def not_waiting(uploads: QuerySet[Upload]) -> QuerySet[Upload]:
    """Described, and without their previews."""
    return described(uploads.exclude(pk__in=uploads.filter(WAITS).values("pk"))).defer("preview")


def reasons_to_wait(upload: Upload) -> list[str]:
    if not (preview := upload.preview) or upload.state != UploadState.EXAMINED:
        return [(upload.job and upload.job.outcome) or "Its job was cancelled."]
    delivery = getattr(upload, "delivery", None)
    reasons = [*doubts.open_points(preview), *filter(None, [delivery and delivery.reason])]
    if preview["recordings"] or preview["relisted"]:
        return reasons or ["It is ready to be imported."]
    unused = [doubts.why_skipped(preview, name) for name in preview["skipped"]]
    return reasons or preview["warnings"] or unused or ["It holds nothing new."]
