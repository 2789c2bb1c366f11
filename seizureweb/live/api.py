from typing import Any

from django.conf import settings
from django.contrib.auth.models import AnonymousUser
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.authentication import BaseAuthentication
from rest_framework.decorators import action
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from seizureweb.accounts.users import signed_in
from seizureweb.live import devices, wire
from seizureweb.live.intake import batches, credentials, messages
from seizureweb.live.models import Device
from seizureweb.web.roles import IsAdmin


class DeviceSerializer(serializers.ModelSerializer[Device]):
    secret = serializers.CharField(read_only=True, required=False, help_text="Shown once.")

    class Meta:
        model = Device
        fields = ["id", "patient", "name", "created_at", "revoked_at", "secret"]
        read_only_fields = ["revoked_at"]

    def create(self, validated_data: dict[str, Any]) -> Any:
        device, secret = devices.issue(**validated_data, user=signed_in(self.context["request"]))
        vars(device)["secret"] = secret
        return device


class DeviceViewSet(mixins.CreateModelMixin, viewsets.ReadOnlyModelViewSet[Device]):
    queryset = Device.objects.all()
    serializer_class = DeviceSerializer
    permission_classes = [IsAdmin]

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def revoke(self, request: Request, pk: str) -> Response:
        """The device can send nothing more. What it has sent stays."""
        devices.revoke(device := self.get_object())
        return Response(DeviceSerializer(device).data)


class DeviceAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[AnonymousUser, Device]:
        try:
            secret = request.headers.get("Authorization", "").partition(" ")[2]
            return AnonymousUser(), credentials.identify(secret.strip())
        except devices.UnknownDeviceError as error:
            raise AuthenticationFailed(str(error)) from None

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class _DeviceScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = DeviceAuthentication
    name = "device"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class SentChunk(serializers.Serializer[Any]):
    """For the schema. `wire.Chunk` checks a chunk, so that both transports agree."""

    patient = serializers.CharField(required=False, help_text="Refused if not the device's.")
    stream = serializers.CharField(max_length=64)
    number = serializers.IntegerField(min_value=0)
    start = serializers.DateTimeField()
    rate_hz = serializers.FloatField(min_value=1)
    channels = serializers.ListField(child=serializers.CharField())
    samples = serializers.JSONField(help_text="µV: a list per channel, or float32 in base64.")
    last = serializers.BooleanField(default=False)
    replayed = serializers.BooleanField(
        default=False, help_text="`start` is not held against the server's clock."
    )


class Receipt(serializers.Serializer[Any]):
    stream = serializers.CharField()
    number = serializers.IntegerField()
    status = serializers.ChoiceField([wire.STORED, wire.REPEATED])


class Chunks(APIView):
    authentication_classes = [DeviceAuthentication]
    permission_classes = []  # without a device, authentication has refused already
    throttle_classes = []

    @extend_schema(request=SentChunk, responses=Receipt)
    def post(self, request: Request) -> Response:
        """Store a chunk of live EEG. Send it again until it has a receipt."""
        assert isinstance(request.auth, Device)
        settings.LIMITS.check_chunk_bytes(int(request.META.get("CONTENT_LENGTH") or 0))
        body = request.stream.read() if request.stream else b""
        chunk = messages.chunk_of(messages.parse(body))
        try:
            return Response(messages.receipt(chunk, batches.submit(request.auth, chunk).result()))
        except devices.UnknownDeviceError as error:
            raise AuthenticationFailed(str(error)) from None
