"""Django's sessions in the database, written without waiting for any patient's writer."""

from django.contrib.sessions.backends import db

from seizureweb.db.transactions import for_accounts, for_no_patient


class SessionStore(db.SessionStore):  # stored sessions are signed with this name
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
