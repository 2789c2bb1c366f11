"""The page on which admins give devices their credentials."""

from django import forms
from django.db.models import Count, F, Max, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from seizureweb.accounts.users import signed_in
from seizureweb.live import devices
from seizureweb.live.models import Device
from seizureweb.web.pages import page_of
from seizureweb.web.roles import admins_only


class DeviceForm(forms.ModelForm[Device]):
    class Meta:
        model = Device
        fields = ["patient", "name"]


@admins_only
@never_cache
def device_list(request: HttpRequest) -> HttpResponse:
    form, issued = DeviceForm(request.POST or None), None
    if form.is_valid():
        form, issued = DeviceForm(), devices.issue(**form.cleaned_data, user=signed_in(request))
    rows = Device.objects.select_related("patient").annotate(
        heard_at=Max("streams__received_at"),
        open_streams=Count("streams", filter=Q(streams__ended_at=None)),
    )
    page = page_of(request, rows.order_by(F("revoked_at").desc(nulls_first=True), "name", "pk"))
    return render(request, "live/devices.html", {"form": form, "issued": issued, "page": page})


@admins_only
@require_POST
def revoke(request: HttpRequest, device_id: int) -> HttpResponse:
    devices.revoke(get_object_or_404(Device, pk=device_id))
    return redirect("devices")
