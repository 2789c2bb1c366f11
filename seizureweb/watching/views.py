from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from seizureweb.recordings.access import visible
from seizureweb.recordings.models import Upload
from seizureweb.watching import overview
from seizureweb.watching.models import Delivery, Stage, WatchedFile
from seizureweb.web.pages import page_of
from seizureweb.web.roles import admins_only

_MAX_FILES_SHOWN = 50


@admins_only
@require_safe
def upload_list(request: HttpRequest) -> HttpResponse:
    uploads = visible(request, Upload.objects.all(), "patient")
    files = visible(request, WatchedFile.objects.filter(taken=False), "patient").order_by("name")
    passed_over = visible(request, Delivery.objects.filter(stage=Stage.PASSED_OVER), "patient")
    context = {
        "status": overview.folder_status(),
        "uploads": uploads,
        "others": page_of(request, overview.not_waiting(uploads)),
        "stuck": files.exclude(problem="")[:_MAX_FILES_SHOWN],
        "arriving": files.filter(problem="")[:_MAX_FILES_SHOWN],
        "arriving_count": files.filter(problem="").count(),
        "passed_over": passed_over[:_MAX_FILES_SHOWN],
    }
    return render(request, "watching/uploads.html", context)
