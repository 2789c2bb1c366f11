"""Bedside devices' credentials. Only their hashes are stored."""

from django.utils import timezone

from analysis.errors import InputError
from seizureweb.accounts.models import User
from seizureweb.accounts.tokens import digest_of, new_secret
from seizureweb.live.models import Device
from seizureweb.recordings.models import Patient


class UnknownDeviceError(InputError):
    def __init__(self) -> None:
        super().__init__("This device credential is unknown or revoked.")


def issue(patient: Patient, name: str, user: User | None = None) -> tuple[Device, str]:
    secret = new_secret()
    device = patient.devices.create(name=name, digest=digest_of(secret), created_by=user)
    return device, secret


def identify(secret: object) -> Device:
    valid = Device.objects.filter(revoked_at=None).select_related("patient")
    if not isinstance(secret, str) or not (
        device := valid.filter(digest=digest_of(secret)).first()
    ):
        raise UnknownDeviceError
    return device


def revoke(device: Device) -> None:
    Device.objects.filter(pk=device.pk, revoked_at=None).update(revoked_at=timezone.now())
    device.refresh_from_db()
