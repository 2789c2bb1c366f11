from functools import cached_property
from typing import Any

from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.password_validation import validate_password
from django.db import transaction
from django.db.models import QuerySet
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, status, viewsets
from rest_framework.decorators import action, api_view, permission_classes
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import AllowAny, IsAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.errors import InputError
from seizureweb.accounts import idle
from seizureweb.accounts.lockout import locked_usernames, user_with
from seizureweb.accounts.models import ApiToken, CareTeam, User
from seizureweb.accounts.tokens import issue_token, revocable_by
from seizureweb.accounts.users import (
    change_own_password,
    check_an_admin_remains,
    remember_viewer_settings,
    signed_in,
)
from seizureweb.web.api import EditableViewSet, validated
from seizureweb.web.roles import IsAdmin


def _password(**options: Any) -> serializers.CharField:
    return serializers.CharField(write_only=True, trim_whitespace=False, **options)


class UserSerializer(serializers.ModelSerializer[User]):
    password = _password(validators=[validate_password])
    locked = serializers.SerializerMethodField(help_text="At some address, by wrong passwords.")

    class Meta:
        model = User
        fields = [
            *("id", "username", "name", "email", "role", "teams", "is_active", "locked"),
            "password",
        ]

    @cached_property
    def _locked_usernames(self) -> set[str]:
        return locked_usernames()

    def get_locked(self, user: User) -> bool:
        return user.username in self._locked_usernames

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if isinstance(user := self.instance, User):
            check_an_admin_remains(
                user, attrs.get("role", user.role), attrs.get("is_active", user.is_active)
            )
        return attrs

    @transaction.atomic
    def save(self, **kwargs: Any) -> User:
        password = self.validated_data.pop("password", None)
        user = super().save(**kwargs)
        if password:
            user.set_password(password)
            user.save()
        return user


class PasswordChange(serializers.Serializer[Any]):
    old_password = _password()
    new_password = _password(validators=[validate_password])


class UserViewSet(EditableViewSet[User]):
    queryset = User.objects.prefetch_related("teams")
    serializer_class = UserSerializer
    permission_classes = [IsAdmin]

    @action(detail=False, permission_classes=[IsAuthenticated])
    def me(self, request: Request) -> Response:
        """The signed-in user."""
        return Response(UserSerializer(signed_in(request)).data)

    @extend_schema(request=OpenApiTypes.OBJECT, responses=OpenApiTypes.OBJECT)
    @action(
        ["get", "patch"], detail=False, url_path="me/viewer", permission_classes=[IsAuthenticated]
    )
    def viewer(self, request: Request) -> Response:
        """Your settings for the EEG viewer, which alone interprets them."""
        if request.method == "PATCH":
            remember_viewer_settings(signed_in(request), request.data)
        return Response(signed_in(request).viewer_settings)

    @extend_schema(request=PasswordChange, responses={204: None})
    @action(["post"], detail=False, url_path="me/password", permission_classes=[IsAuthenticated])
    def password(self, request: Request) -> Response:
        """Change your own password. That revokes your tokens, and ends your other sessions."""
        given, user = validated(PasswordChange, request.data), signed_in(request)
        if not user_with(request._request, user.username, given["old_password"]):
            raise InputError("The old password is wrong.")
        change_own_password(user, given["new_password"])
        if request.auth is None:
            update_session_auth_hash(request._request, user)
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def unlock(self, request: Request, pk: str) -> Response:
        """Forget this user's wrong passwords, so that they can sign in at once."""
        (user := self.get_object()).unlock()
        return Response(UserSerializer(user).data)


class TeamSerializer(serializers.ModelSerializer[CareTeam]):
    members = serializers.PrimaryKeyRelatedField(
        many=True, queryset=User.objects.all(), required=False
    )

    class Meta:
        model = CareTeam
        fields = ["id", "name", "members"]


class TeamViewSet(EditableViewSet[CareTeam]):
    queryset = CareTeam.objects.prefetch_related("members")
    serializer_class = TeamSerializer
    permission_classes = [IsAdmin]


class TokenSerializer(serializers.ModelSerializer[ApiToken]):
    class Meta:
        model = ApiToken
        fields = ["id", "user", "name", "created_at", "used_on"]


class SignIn(serializers.Serializer[Any]):
    username = serializers.CharField(write_only=True, max_length=80)
    password = _password()
    name = serializers.CharField(write_only=True, max_length=80, allow_blank=True, default="")
    id = serializers.IntegerField(read_only=True)
    token = serializers.CharField(read_only=True, help_text="Shown this once.")


class TokenViewSet(
    mixins.ListModelMixin, mixins.DestroyModelMixin, viewsets.GenericViewSet[ApiToken]
):
    """Your API tokens; an admin sees everyone's. Send one as `Authorization: Bearer TOKEN`."""

    queryset = ApiToken.objects.none()
    serializer_class = TokenSerializer

    def get_queryset(self) -> QuerySet[ApiToken]:
        return revocable_by(signed_in(self.request))

    def get_permissions(self) -> Any:
        return [AllowAny() if self.action == "create" else IsAuthenticated()]

    @extend_schema(request=SignIn, responses={201: SignIn})
    def create(self, request: Request) -> Response:
        """Sign in: trade a username and password for a token."""
        given = validated(SignIn, request.data)
        user = user_with(request._request, given["username"], given["password"])
        if user is None:
            raise AuthenticationFailed("The username or password is wrong.")
        token, secret = issue_token(user, given["name"])
        return Response({"id": token.pk, "token": secret}, status=status.HTTP_201_CREATED)


class SessionState(serializers.Serializer[Any]):
    user = serializers.IntegerField(allow_null=True, help_text="Null if nobody is signed in.")
    idle_in_s = serializers.FloatField(allow_null=True, help_text="Null if it never goes idle.")


@extend_schema(responses=SessionState)
@api_view()
@permission_classes([AllowAny])
def session(request: Request) -> Response:
    """How long a browser's session has left. Asking renews it, unless `X-Background` is sent."""
    in_browser = request.user.is_authenticated and request.auth is None
    left_s = idle.seconds_left(request._request) if in_browser else None
    return Response(SessionState({"user": request.user.pk, "idle_in_s": left_s}).data)
