from django.db.models import Count, Max, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from labeling.models import Answer, Campaign
from seizureweb.pages import page_of
from seizureweb.recordings.access import visible
from seizureweb.roles import experts_only


@experts_only
def queue(request: HttpRequest) -> HttpResponse:
    campaigns = visible(request, Campaign.objects.select_related("patient"), "patient").annotate(
        round_number=Max("rounds__number"),
        waiting=Count("rounds__windows", filter=Q(rounds__windows__answer="")),
        labeled=Count("rounds__windows", filter=Q(rounds__windows__answer__in=Answer.values)),
    )
    page = page_of(request, campaigns.order_by("-waiting", "pk"))
    return render(request, "labeling/queue.html", {"campaigns": page})


@experts_only
def label_page(request: HttpRequest, campaign_id: int) -> HttpResponse:
    campaigns = visible(request, Campaign.objects.select_related("patient"), "patient")
    campaign = get_object_or_404(campaigns, pk=campaign_id)
    return render(request, "labeling/label.html", {"campaign": campaign})
