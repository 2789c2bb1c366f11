"""A forgotten password, replaced through a link by email."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import forms, views
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.contrib.messages.views import SuccessMessageMixin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy

from seizureweb.accounts.clients import address_of
from seizureweb.accounts.forms import NewPasswordForm
from seizureweb.accounts.rates import GUESSES, RESET_EMAILS, TooManyError

# The page does not wait for the mail server, or its delay would tell that the account exists.
MAILER = ThreadPoolExecutor(1, "reset-mail")


class _ResetLinks(PasswordResetTokenGenerator):
    def _make_hash_value(self, user: Any, timestamp: int) -> str:
        """Deactivating a user ends their links."""
        version = f"/{user.access_version}" if user.access_version else ""
        return super()._make_hash_value(user, timestamp) + version


class ResetForm(forms.PasswordResetForm):
    def send_mail(  # type: ignore[override]
        self, subject: str, body: str, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> None:
        with suppress(TooManyError):
            RESET_EMAILS.spend(context["user"].pk)
            MAILER.submit(super().send_mail, subject, body, context, *args, **kwargs)


@login_not_required
def ask(request: HttpRequest) -> HttpResponse:
    form = ResetForm(request.POST or None) if settings.EMAIL_HOST else None
    if not (form and form.is_valid()):
        return render(request, "accounts/forgotten.html", {"form": form})
    GUESSES.spend(address_of(request))
    form.save(
        domain_override="SeizureWeb",
        token_generator=_ResetLinks(),
        subject_template_name="accounts/reset_subject.txt",
        email_template_name="accounts/reset_email.txt",
        extra_email_context={"site": settings.PUBLIC_URL or request.build_absolute_uri("/")[:-1]},
    )
    messages.info(
        request,
        "If an account has that address, a link is on its way. It works once, for an hour. "
        "If none comes, ask an admin.",
    )
    return redirect("sign-in")


class ChoosePassword(SuccessMessageMixin[Any], views.PasswordResetConfirmView):
    template_name = "accounts/reset.html"
    form_class = NewPasswordForm
    token_generator = _ResetLinks()
    success_url = reverse_lazy("sign-in")
    success_message = "Your password was changed. Sign in with it."
