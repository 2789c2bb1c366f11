from django.apps import AppConfig
from django.contrib.auth.signals import user_logged_in


class AccountsConfig(AppConfig):
    name = "seizureweb.accounts"

    def ready(self) -> None:
        from seizureweb.accounts import idle

        user_logged_in.connect(idle.begin)
