from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path
from rest_framework.routers import SimpleRouter

from seizureweb.accounts import api as accounts_api
from seizureweb.accounts import resetting, views

pages = [
    path("", views.home, name="home"),
    path("sign-in/", LoginView.as_view(template_name="accounts/sign_in.html"), name="sign-in"),
    path("sign-out/", login_not_required(LogoutView.as_view()), name="sign-out"),
    path("password/", views.change_password, name="password"),
    path("password/forgotten/", resetting.ask, name="forgotten-password"),
    path("password/<uidb64>/<token>/", resetting.ChoosePassword.as_view(), name="reset-password"),
    path("account/", views.account, name="account"),
    path("tokens/<int:token_id>/revoke/", views.revoke_token, name="revoke-token"),
    path("people/", views.people, name="people"),
    path("users/new/", views.edit_user, name="new-user"),
    path("users/<int:user_id>/", views.edit_user, name="edit-user"),
    path("users/<int:user_id>/unlock/", views.unlock, name="unlock-user"),
    path("teams/new/", views.edit_team, name="new-team"),
    path("teams/<int:team_id>/", views.edit_team, name="edit-team"),
]

_router = SimpleRouter()
_router.register("tokens", accounts_api.TokenViewSet)
_router.register("users", accounts_api.UserViewSet)
_router.register("teams", accounts_api.TeamViewSet)

api = [path("session/", accounts_api.session, name="session"), *_router.urls]
