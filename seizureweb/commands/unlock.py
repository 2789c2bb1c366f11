from argparse import Namespace

from analysis.errors import InputError
from analysis.io.strings import readable
from seizureweb.accounts.models import User
from seizureweb.accounts.users import generate_password
from seizureweb.commands.terminal import say
from seizureweb.web.roles import Role


def run(arguments: Namespace) -> None:
    username = readable(arguments.username)
    user = User.objects.filter(username=username, is_active=True).first()
    if user is None:
        admins = User.objects.filter(role=Role.ADMIN, is_active=True)
        names = ", ".join(admin.username for admin in admins) or "none yet; `serve` makes one"
        raise InputError(f'No user "{username}" may sign in. Admins: {names}.')
    user.unlock()
    say(f"{username} is unlocked.")
    if arguments.new_password:
        password = generate_password(username, Role(user.role))
        say(f"Sign in as {username} with the password {password}")
