from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from seizureweb.accounts.forms import TeamForm, UserForm
from seizureweb.accounts.models import CareTeam, User
from seizureweb.accounts.users import signed_in
from seizureweb.pages import edit
from seizureweb.roles import Role, admins_only

_OWN_WORK = {Role.ADMIN: "patients", Role.CLINICIAN: "worklist", Role.EXPERT: "queue"}


def home(request: HttpRequest) -> HttpResponse:
    return redirect(_OWN_WORK[Role(signed_in(request).role)])


def change_password(request: HttpRequest) -> HttpResponse:
    form = PasswordChangeForm(signed_in(request), request.POST or None)
    if form.is_valid():
        update_session_auth_hash(request, form.save())
        messages.success(request, "Your password was changed.")
        return redirect("home")
    return render(request, "form_page.html", {"form": form, "title": "Change your password"})


@admins_only
def people(request: HttpRequest) -> HttpResponse:
    users = User.objects.prefetch_related("teams")
    teams = CareTeam.objects.prefetch_related("members")
    return render(request, "accounts/people.html", {"users": users, "teams": teams})


@admins_only
def edit_user(request: HttpRequest, user_id: int | None = None) -> HttpResponse:
    user = None if user_id is None else get_object_or_404(User, pk=user_id)
    return edit(request, UserForm, user, str(user or "New user"), lambda _: "people")


@admins_only
def edit_team(request: HttpRequest, team_id: int | None = None) -> HttpResponse:
    team = None if team_id is None else get_object_or_404(CareTeam, pk=team_id)
    return edit(request, TeamForm, team, str(team or "New care team"), lambda _: "people")
