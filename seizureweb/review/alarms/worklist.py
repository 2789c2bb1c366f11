"""Which alarms a clinician gets, and in which order."""

from datetime import timedelta
from functools import cached_property

from django import forms
from django.db.models import F, Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.http import urlencode
from rest_framework.request import Request

from analysis.errors import InputError
from seizureweb.accounts.models import User
from seizureweb.accounts.users import signed_in
from seizureweb.modeling.models import Alarm, AlarmQuerySet, AlarmState, ExternalModel, Purpose
from seizureweb.recordings.access import visible, visible_patients
from seizureweb.recordings.coverage import Coverage
from seizureweb.recordings.models import Patient
from seizureweb.recordings.periods import LATEST_HOURS, ONSET, Period, period_in
from seizureweb.review.models import Verdict, Viewing

_VIEWING_LASTS = timedelta(minutes=3)
_JUST_NOW = timedelta(minutes=5)
_AHEAD = timedelta(days=1)  # a clock can be wrong by hours. Anonymized files lie decades ahead


def visible_alarms(request: HttpRequest | Request) -> AlarmQuerySet:
    """The most urgent first."""
    seen = Alarm.objects.filter(recording__patient__in=visible_patients(signed_in(request)))
    return seen.order_by("-urgency", "pk")


def colleagues_viewing(user: User) -> QuerySet[Viewing]:
    return Viewing.objects.filter(since__gt=timezone.now() - _VIEWING_LASTS).exclude(user=user)


def just_judged(request: HttpRequest, but: Alarm | None = None) -> Verdict | None:
    """The user's latest verdict. A verdict leaves its page at once, so the next one names it."""
    own = Verdict.objects.filter(
        author=signed_in(request), created_at__gt=timezone.now() - _JUST_NOW
    ).select_related("alarm__recording__patient", "overruled_by__author")
    latest = visible(request, own, "alarm__recording__patient").last()
    return latest if latest and latest.alarm != but else None


class WorklistFilter(forms.Form):
    patient = forms.ModelChoiceField(Patient.objects.none(), required=False, empty_label="All")
    state = forms.ChoiceField(choices=[("", "Waiting"), *AlarmState.choices], required=False)
    period = forms.ChoiceField(
        choices=[("", "Any time"), *((n, f"Last {h} h") for n, h in LATEST_HOURS.items())],
        required=False,
    )
    day = forms.DateField(required=False, widget=forms.DateInput({"type": "date"}))
    where = forms.ChoiceField(
        choices=[("", "Anywhere"), ("unread", "In unread EEG")], required=False
    )
    length = forms.TypedChoiceField(
        choices=[("", "Any"), (10, "10 s or more"), (60, "1 min or more"), (300, "5 min or more")],
        coerce=int,
        required=False,
    )
    source = forms.ChoiceField(
        choices=[("", "Any"), ("own", "Not external"), ("external", "External")], required=False
    )

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request.GET, label_suffix="")
        for edge in ("from", "to"):  # as the patient's page gives its period
            self.fields[edge] = forms.CharField(required=False, widget=forms.HiddenInput)
        self.request = request
        self.fields["patient"].queryset = visible_patients(signed_in(request))  # type: ignore[attr-defined]
        seen = ExternalModel.objects.filter(patient__in=visible_patients(signed_in(request)))
        if not seen.exists():
            del self.fields["source"]
        self.is_valid()

    def alarms(self) -> QuerySet[Alarm]:
        """A filter with a value that makes no sense is left out."""
        chosen, alarms = self.cleaned_data, visible_alarms(self.request)
        state = chosen.get("state")
        alarms = alarms.filter(purpose=Purpose.DETECT, state=state) if state else alarms.waiting()
        if chosen.get("patient"):
            alarms = alarms.filter(recording__patient=chosen["patient"])
        if chosen.get("where"):
            alarms = alarms.filter(in_reviewed_time=False)
        if chosen.get("source"):
            alarms = alarms.filter(external__isnull=chosen["source"] == "own")
        if chosen.get("length"):
            alarms = alarms.filter(offset_s__gte=F("onset_s") + chosen["length"])
        if chosen.get("period"):
            since = timezone.now() - timedelta(hours=LATEST_HOURS[chosen["period"]])
            alarms = alarms.alias(onset=ONSET).filter(
                onset__gte=since, onset__lt=timezone.now() + _AHEAD
            )
        if periods := self.periods:
            within = Q(pk__in=[])
            for zone, period in periods.items():
                within |= Q(
                    recording__patient__time_zone=zone,
                    onset__gte=period.first,
                    onset__lt=period.last,
                )
            alarms = alarms.alias(onset=ONSET).filter(within)
        return alarms

    @cached_property
    def periods(self) -> dict[str, Period]:
        """By time zone, since each patient's clock has its own midnight."""
        chosen = self.cleaned_data
        asked = {"day": str(chosen["day"])} if chosen.get("day") else chosen
        if not (asked.get("day") or asked.get("from")):
            return {}
        patients = (
            [chosen["patient"]]
            if chosen.get("patient")
            else visible_patients(signed_in(self.request))
        )
        try:
            return {p.time_zone: period_in(asked, Coverage(p, [], [])) for p in patients}
        except InputError:
            return {}

    @property
    def query(self) -> str:
        """The filters go along from alarm to alarm."""
        kept = {name: self.data[name] for name in self.fields if self.data.get(name)}
        return f"?{urlencode(kept)}" if kept else ""

    def following(self, alarm: Alarm) -> Alarm | None:
        """The next down the list that no colleague has open, and then from the top again."""
        busy = colleagues_viewing(signed_in(self.request)).values("alarm")
        others = self.alarms().exclude(pk=alarm.pk).exclude(pk__in=busy)
        tied = others.filter(urgency=alarm.urgency, pk__gt=alarm.pk)
        return tied.first() or others.filter(urgency__lt=alarm.urgency).first() or others.first()
