"""The ward page, and the admins' pages for messages."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from seizureweb.accounts.users import signed_in
from seizureweb.ward import deliveries, notices
from seizureweb.ward.delivery_checks import shortcomings
from seizureweb.ward.models import Delivery, Webhook
from seizureweb.web.editing import submit
from seizureweb.web.pages import back, page_of, reporting_mistakes
from seizureweb.web.roles import admins_only, clinicians_only


class WebhookForm(forms.ModelForm[Webhook]):
    class Meta:
        model = Webhook
        fields = ["name", "url", "team", "enabled", "faults"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not self.instance.pk:  # a person who adds one reads what that means
            self.initial["faults"] = True


@clinicians_only
def ward(request: HttpRequest) -> HttpResponse:
    found = shortcomings() if signed_in(request).is_admin else []
    return render(request, "ward/ward.html", {"shortcomings": found})


@require_POST
@clinicians_only
def acknowledge(request: HttpRequest, notice_id: int) -> HttpResponse:
    user = signed_in(request)
    notices.acknowledge(get_object_or_404(notices.visible_notices(user), pk=notice_id), user)
    return back(request)


@admins_only
def notifications(request: HttpRequest) -> HttpResponse:
    rows = Delivery.objects.failing() if request.GET.get("failing") else Delivery.objects.all()
    context = {
        "shortcomings": shortcomings(),
        "webhooks": Webhook.objects.select_related("team"),
        "deliveries": page_of(request, rows.with_patients()),
    }
    return render(request, "ward/notifications.html", context)


@never_cache
@admins_only
def edit_webhook(request: HttpRequest, webhook_id: int | None = None) -> HttpResponse:
    known = None if webhook_id is None else get_object_or_404(Webhook, pk=webhook_id)
    form, webhook = submit(request, WebhookForm, known)
    if not webhook:
        return render(request, "ward/webhook.html", {"form": form, "known": known})
    if known:
        return redirect("notifications")
    return render(request, "ward/secret.html", {"webhook": webhook})


@require_POST
@admins_only
def remove_webhook(request: HttpRequest, webhook_id: int) -> HttpResponse:
    get_object_or_404(Webhook, pk=webhook_id).delete()
    messages.success(request, "The webhook was removed.")
    return redirect("notifications")


@require_POST
@admins_only
def test_webhook(request: HttpRequest, webhook_id: int) -> HttpResponse:
    deliveries.queue_webhook_test(get_object_or_404(Webhook, pk=webhook_id))
    return redirect("notifications")


@require_POST
@admins_only
def test_email(request: HttpRequest) -> HttpResponse:
    with reporting_mistakes(request):
        deliveries.queue_email_test(signed_in(request))
    return redirect("notifications")


@require_POST
@admins_only
def retry(request: HttpRequest, delivery_id: int) -> HttpResponse:
    with reporting_mistakes(request):
        deliveries.retry(get_object_or_404(Delivery, pk=delivery_id))
    return back(request)
