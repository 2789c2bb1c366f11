"""The form that creates or edits a patient."""

from typing import Any

from django import forms

from seizureweb.accounts.models import User
from seizureweb.recordings.models import Patient
from seizureweb.recordings.renaming import follow_rename
from seizureweb.recordings.time_zones import Keep, adopt_time_zone
from seizureweb.web.pages import Checkboxes


class PatientForm(forms.ModelForm[Patient]):
    keep = forms.ChoiceField(
        choices=Keep.choices,
        widget=forms.RadioSelect,
        required=False,
        label="If you change the time zone, what stays?",
        help_text="Live streams, and files whose zone was corrected in their Details, keep their "
        "moments either way. Files that you import later are read in this zone.",
    )

    class Meta:
        model = Patient
        fields = ["code", "teams", "time_zone"]
        field_classes = {"teams": Checkboxes}

    def __init__(self, *args: Any, author: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.author = author
        recordings = self.instance.recordings.exclude(start=None) if self.instance.pk else ()
        if all(recording.streamed for recording in recordings):
            del self.fields["keep"]

    def clean_keep(self) -> str:
        if "time_zone" in self.changed_data and not self.cleaned_data["keep"]:
            raise forms.ValidationError("This patient has files already. Choose what stays.")
        return str(self.cleaned_data["keep"])

    def save(self, commit: bool = True) -> Patient:
        patient = super().save(commit)
        follow_rename(patient, self.initial.get("code") or patient.code)
        if (keep := self.cleaned_data.get("keep")) or "time_zone" in self.changed_data:
            adopt_time_zone(patient, keep or Keep.MOMENTS, self.author)
        return patient
