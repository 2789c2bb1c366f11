from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from seizureweb.jobs import cancelling, kinds
from seizureweb.jobs.models import Job
from seizureweb.web.pages import back, page_of, reporting_mistakes
from seizureweb.web.roles import admins_only


@admins_only
def job_list(request: HttpRequest) -> HttpResponse:
    return render(request, "jobs/list.html", {"jobs": page_of(request, Job.objects.whole())})


@admins_only
@require_POST
def retry(request: HttpRequest, job_id: int) -> HttpResponse:
    with reporting_mistakes(request):
        kinds.retry(get_object_or_404(Job.objects.whole(), pk=job_id))
    return back(request)


@admins_only
@require_POST
def cancel(request: HttpRequest, job_id: int) -> HttpResponse:
    with reporting_mistakes(request):
        cancelling.cancel(get_object_or_404(Job.objects.whole(), pk=job_id))
    return back(request)
