"""The `seizureweb` command. A few of Django's own commands work too."""

import logging
import os
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module

from django.db import OperationalError

from analysis.errors import InputError
from seizureweb.commands.arguments import parse
from seizureweb.config import environment
from seizureweb.config.cautions import cautions
from seizureweb.config.installation import open_installation, require_in_use
from seizureweb.db.outages import FULL_DISK, outage_behind

_DJANGO_COMMANDS = (
    *("changepassword", "check", "clearsessions", "dbshell", "makemigrations", "migrate"),
    *("shell", "showmigrations", "spectacular"),
)


def main(argv: Sequence[str] | None = None) -> None:
    try:
        _run(list(sys.argv[1:] if argv is None else argv))
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OperationalError as error:
        cause = str(error).partition("\n")[0]  # later lines can quote the query
        if outage_behind(error) is FULL_DISK:
            cause = "its disk is full."
        sys.exit(f"Error: The database cannot be used: {cause}")
    except BrokenPipeError:
        sys.exit(1)  # whoever read our output has stopped
    except OSError as error:
        sys.exit(
            f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}"
        )
    except KeyboardInterrupt:
        sys.exit(130)


def _run(argv: list[str]) -> None:
    if argv and argv[0] in _DJANGO_COMMANDS:
        from django.core.management import execute_from_command_line

        open_installation(migrate="migrat" not in argv[0])
        with _audited(argv[0]) if argv[0] == "changepassword" else nullcontext():
            execute_from_command_line(["seizureweb", *argv])
        return
    arguments = parse(argv)
    if arguments.command == "demo":
        os.environ["SEIZUREWEB_DATA_DIR"] = str(environment.data_dir() / "demo")
        environment.forget_services()
    audited: AbstractContextManager[None] = nullcontext()
    if arguments.command not in ("inspect", "methods", "scan", "stream"):
        open_installation(migrate=arguments.command != "restore")  # it makes its own tables
        if arguments.command in ("backup", "verify"):
            require_in_use()
        if arguments.command in ("demo", "serve", "worker"):
            for caution in cautions():
                logging.getLogger("seizureweb").warning(caution)
        named = (getattr(arguments, flag, None) for flag in ("patient", "cohort"))
        audited = _audited(arguments.command, *named)
    with audited:
        import_module(f"seizureweb.commands.{arguments.command}").run(arguments)


def _audited(
    command: str, patient: str | None = None, cohort: str | None = None
) -> AbstractContextManager[None]:
    from seizureweb.audit.commands import recording_command  # once Django is set up

    return recording_command(command, patient, cohort)
