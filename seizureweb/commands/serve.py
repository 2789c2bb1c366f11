import signal
import socket
from argparse import Namespace
from collections.abc import Callable

from django.urls import get_resolver

from analysis.errors import InputError
from seizureweb.accounts.models import User
from seizureweb.accounts.users import generate_password
from seizureweb.commands.services import running_services
from seizureweb.commands.terminal import say
from seizureweb.live.intake.intakes import Intakes
from seizureweb.recordings.importing.uploads import MAX_CHUNK_BYTES
from seizureweb.web.connections import http_server
from seizureweb.web.dispatching import serve_in_turns
from seizureweb.web.roles import Role

_THREADS = 8


def run(arguments: Namespace) -> None:
    serve(arguments.host, arguments.port, _create_first_admin)


def _create_first_admin() -> None:
    if not User.objects.exists():
        say(f"Sign in as admin with the password {generate_password('admin', Role.ADMIN)}")
        say("It is shown this once. `seizureweb changepassword admin` sets another.")


def serve(host: str, port: int, prepare: Callable[[], None]) -> None:
    """`prepare` runs once the port is ours, so a second start changes nothing for the first."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another with --port."
        ) from None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    intakes = Intakes()
    with listener, running_services(intakes):
        prepare()
        server = http_server(listener, _THREADS, MAX_CHUNK_BYTES, intakes.route)
        intakes.return_other_requests_to(server)
        get_resolver().check()  # loads every view now, and not during the first request
        serve_in_turns(server, _THREADS)
        address = f"[{host}]" if ":" in host else host
        say(f"SeizureWeb is at http://{address}:{listener.getsockname()[1]}/ (Ctrl-C stops it)")
        server.run()
