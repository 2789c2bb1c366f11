from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from seizureweb.accounts.forms import OwnPasswordForm, TeamForm, TokenForm, UserForm
from seizureweb.accounts.lockout import locked_usernames
from seizureweb.accounts.models import ApiToken, CareTeam, User
from seizureweb.accounts.tokens import issue_token, revocable_by
from seizureweb.accounts.users import signed_in
from seizureweb.web.pages import back, edit
from seizureweb.web.roles import Role, admins_only

_OWN_WORK = {Role.ADMIN: "patients", Role.CLINICIAN: "worklist", Role.EXPERT: "queue"}


def home(request: HttpRequest) -> HttpResponse:
    return redirect(_OWN_WORK[Role(signed_in(request).role)])


def change_password(request: HttpRequest) -> HttpResponse:
    form = OwnPasswordForm(request)
    if form.is_valid():
        update_session_auth_hash(request, form.save())
        messages.success(
            request, "Your password was changed. Other sessions and tokens have ended."
        )
        return redirect("home")
    return render(request, "form_page.html", {"form": form, "title": "Change your password"})


def account(request: HttpRequest) -> HttpResponse:
    user, form, secret = signed_in(request), TokenForm(request, request.method == "POST"), None
    if form.is_valid():
        _, secret = issue_token(user, form.cleaned_data["name"])
        form = TokenForm(request, bound=False)
    context = {"form": form, "secret": secret, "tokens": user.tokens.all()}
    return render(request, "accounts/account.html", context)


@require_POST
def revoke_token(request: HttpRequest, token_id: int) -> HttpResponse:
    get_object_or_404(revocable_by(signed_in(request)), pk=token_id).delete()
    messages.success(request, "The token was revoked.")
    return back(request)


@admins_only
def people(request: HttpRequest) -> HttpResponse:
    context = {
        "users": User.objects.prefetch_related("teams"),
        "locked": locked_usernames(),
        "teams": CareTeam.objects.prefetch_related("members"),
        "tokens": ApiToken.objects.select_related("user"),
    }
    return render(request, "accounts/people.html", context)


@admins_only
@require_POST
def unlock(request: HttpRequest, user_id: int) -> HttpResponse:
    (user := get_object_or_404(User, pk=user_id)).unlock()
    messages.success(request, f"{user} can sign in again.")
    return redirect("people")


@admins_only
def edit_user(request: HttpRequest, user_id: int | None = None) -> HttpResponse:
    user = None if user_id is None else get_object_or_404(User, pk=user_id)

    def stay_signed_in(saved: User) -> str:
        if saved == request.user:
            update_session_auth_hash(request, saved)
        return "people"

    return edit(request, UserForm, user, str(user or "New user"), stay_signed_in)


@admins_only
def edit_team(request: HttpRequest, team_id: int | None = None) -> HttpResponse:
    team = None if team_id is None else get_object_or_404(CareTeam, pk=team_id)
    return edit(request, TeamForm, team, str(team or "New care team"), lambda _: "people")
