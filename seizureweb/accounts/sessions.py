"""Django's sessions in the database, written without waiting for any patient's writer."""

from datetime import datetime
from typing import Any

from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.db.models import QuerySet
from django.utils import timezone

from seizureweb.db.prepared import prepared
from seizureweb.db.transactions import for_accounts, for_no_patient


@prepared
def _stored(key: str | None, now: datetime) -> QuerySet[Session, str]:
    rows = Session.objects.filter(session_key=key, expire_date__gt=now)
    return rows.values_list("session_data", flat=True)


class SessionStore(db.SessionStore):  # stored sessions are signed with this name
    def load(self) -> dict[str, Any]:
        if found := _stored(self.session_key, timezone.now()):
            return self.decode(found[0])
        self._session_key = None
        return {}

    def save(self, must_create: bool = False) -> None:
        with for_no_patient():
            super().save(must_create)

    def delete(self, session_key: str | None = None) -> None:
        with for_no_patient():
            super().delete(session_key)

    @classmethod
    def clear_expired(cls) -> None:
        with for_accounts():
            super().clear_expired()
