"""Bedside devices' credentials. Only their hashes are stored."""

from django.utils import timezone

from analysis.errors import InputError
from seizureweb.accounts.models import User
from seizureweb.accounts.tokens import digest_of, new_secret
from seizureweb.live import plain_sql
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
    digest = digest_of(secret) if isinstance(secret, str) else None
    device = plain_sql.first(Device, "digest = %s AND revoked_at IS NULL", digest)
    if not device or not (patient := plain_sql.first(Patient, "id = %s", device.patient_id)):
        raise UnknownDeviceError
    device.patient = patient
    return device


def revoke(device: Device) -> None:
    Device.objects.filter(pk=device.pk, revoked_at=None).update(revoked_at=timezone.now())
    device.refresh_from_db()
