from typing import Any

from django import forms
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.contrib.auth.password_validation import validate_password
from django.http import HttpRequest

from seizureweb.accounts.lockout import user_with
from seizureweb.accounts.models import CareTeam, User
from seizureweb.accounts.users import change_own_password, check_an_admin_remains, signed_in
from seizureweb.web.pages import Checkboxes


class UserForm(forms.ModelForm[User]):
    new_password = forms.CharField(
        label="Password",
        strip=False,
        widget=forms.PasswordInput(attrs={"autocomplete": "new-password"}),
        help_text="At least 8 characters.",
    )

    class Meta:
        model = User
        fields = ["username", "name", "email", "role", "teams", "is_active"]
        field_classes = {"teams": Checkboxes}
        help_texts = {
            "role": "Clinicians review alarms, experts label windows, and admins do everything.",
            "teams": "Clinicians and experts see only their teams' patients.",
            "is_active": "Turning this off ends their sessions and tokens for good.",
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.fields["new_password"].required = False
            self.fields["new_password"].help_text = (
                "Leave it empty to keep the present one. "
                "A new one unlocks the user, signs them out and revokes their tokens."
            )

    def clean_new_password(self) -> str:
        if password := self.cleaned_data["new_password"]:
            validate_password(password, User(username=self.cleaned_data.get("username", "")))
        return str(password)

    def clean(self) -> dict[str, Any] | None:
        if "role" in self.cleaned_data:
            check_an_admin_remains(
                self.instance, self.cleaned_data["role"], self.cleaned_data["is_active"]
            )
        return super().clean()

    def save(self, commit: bool = True) -> User:
        if password := self.cleaned_data["new_password"]:
            self.instance.set_password(password)
        return super().save(commit)


class TeamForm(forms.ModelForm[CareTeam]):
    members = Checkboxes(User.objects.all(), required=False)

    class Meta:
        model = CareTeam
        fields = ["name"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.initial["members"] = list(self.instance.members.all())

    def save(self, commit: bool = True) -> CareTeam:
        team = super().save(commit)
        team.members.set(self.cleaned_data["members"])
        return team


def _own_password(request: HttpRequest, password: str) -> str:
    if not user_with(request, signed_in(request).username, password):
        raise forms.ValidationError("That password is wrong.")
    return password


class NewPasswordForm(SetPasswordForm):  # type: ignore[type-arg]
    def save(self, commit: bool = True) -> User:
        return change_own_password(self.user, self.cleaned_data["new_password1"])


class OwnPasswordForm(NewPasswordForm, PasswordChangeForm):
    def __init__(self, request: HttpRequest) -> None:
        super().__init__(signed_in(request), request.POST or None)
        self.request = request

    def clean_old_password(self) -> str:
        return _own_password(self.request, self.cleaned_data["old_password"])


class TokenForm(forms.Form):
    """A token outlives the session, so an unattended screen is not enough to make one."""

    name = forms.CharField(max_length=80, label="What it is for")
    password = forms.CharField(
        label="Your password",
        strip=False,
        widget=forms.PasswordInput(attrs={"autocomplete": "current-password"}),
    )

    def __init__(self, request: HttpRequest, bound: bool) -> None:
        super().__init__(request.POST if bound else None)
        self.request = request

    def clean_password(self) -> str:
        return _own_password(self.request, self.cleaned_data["password"])
