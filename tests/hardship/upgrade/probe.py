"""Reads the interface that the code in a folder declares, in a process of its own.

The same probe reads every version, so it imports only `seizureweb.cli`, `seizureweb.settings`
and documented names.
"""

import argparse
import io
import json
import os
import pickle
import pkgutil
import re
import sys
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from unittest import mock

from django.apps import apps
from django.core.management import get_commands
from django.urls import get_resolver

from tests.hardship.upgrade.interface import Interface
from tests.hardship.upgrade.probe_library import add_library, add_parameters
from tests.hardship.upgrade.probe_schema import add_schema

# Settings are only read: nothing connects to these. Every other variable is given a number.
_VALUES = {
    "SEIZUREWEB_BROKER_URL": "redis://localhost/7",
    "SEIZUREWEB_DATABASE_URL": "postgresql://localhost/eeg",
    "SEIZUREWEB_MAIL_FROM": "eeg@localhost",
    "SEIZUREWEB_MQTT_URL": "mqtt://localhost",
    "SEIZUREWEB_PROXY": "127.0.0.2",
    "SEIZUREWEB_PUBLIC_URL": "http://localhost:77",
    "SEIZUREWEB_SMTP_URL": "smtp://localhost",
    "SEIZUREWEB_TIME_ZONE": "Europe/Oslo",
}


def _settings_with(variables):
    behind_proxy = {"SEIZUREWEB_PUBLIC_URL": "https://localhost"}
    with mock.patch.dict(os.environ, behind_proxy | variables):
        settings = vars(import_module("seizureweb.settings"))
    for name in [name for name in sys.modules if name.partition(".")[0] == "seizureweb"]:
        del sys.modules[name]
    return {name: repr(settings[name]) for name in settings if name.isupper()}


def _add_variables(interface, names):
    usual, again = _settings_with({}), _settings_with({})
    steady = [name for name in usual if usual[name] == again[name]]
    for variable in names:
        changed = _settings_with({variable: _VALUES.get(variable, "77")})
        if any(changed.get(name) != usual[name] for name in steady):
            interface.add(f"variable {variable}")


def _run(*arguments):
    """The exit status and the output of a command."""
    status = 0
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
        try:
            import_module("seizureweb.cli").main(arguments)
        except SystemExit as stop:
            status = stop.code
    return status, output.getvalue()


def _add_commands(interface):
    with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help:
        _run("--help")
    _add_arguments(interface, ("command seizureweb",), print_help.call_args.args[0])
    for name in get_commands():
        if _run(name, "--help")[0] == 0:
            interface.add(f"command {name}")


def _add_arguments(interface, path, parser):
    interface.add(*path)
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if action.nargs == argparse.PARSER:
            for name, command in action.choices.items():
                _add_arguments(interface, (f"command {name}",), command)
            continue
        counts = {None: [1], "?": [0, 1], "+": [1, "many"], "*": [0, 1, "many"]}
        for name in action.option_strings or [f"argument {positionals.index(action) + 1}"]:
            interface.add(*path, name, required=action.required)
            for count in counts.get(action.nargs, [action.nargs]):
                interface.add(*path, name, f"with {count} values")
            for choice in action.choices or ():
                interface.add(*path, name, f"choice {choice}")


def _add_urls(interface, patterns, prefix=""):
    for pattern in patterns:
        route = prefix + re.sub(r"<(\w+):\w+>", r"<\1>", str(pattern.pattern))
        if hasattr(pattern, "url_patterns"):
            _add_urls(interface, pattern.url_patterns, route)
        elif "^" not in route:  # the schema has the router's
            interface.add(f"URL /{route}")


def _add_job_kinds(interface):
    """A job that was queued before an upgrade holds its kind's name and its arguments."""
    for package in ("seizureweb", "labeling"):
        for found in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            if found.name.endswith("__main__"):
                continue
            for value in list(vars(import_module(found.name)).values()):
                if type(value).__name__ == "JobKind":
                    with suppress(ImportError, AttributeError):
                        handler = pkgutil.resolve_name(value.handler)
                        interface.add(f"job kind {value.name}")
                        add_parameters(interface, (f"job kind {value.name}",), handler)


def _probe(code, names, variables):
    sys.path.insert(0, code)
    interface = Interface()
    add_library(interface, names)
    _add_variables(interface, variables)
    add_schema(interface, json.loads(_run("spectacular", "--format", "openapi-json")[1]))
    _add_commands(interface)
    _add_urls(interface, get_resolver().url_patterns)
    _add_job_kinds(interface)
    for app in apps.get_app_configs():
        if Path(app.path).is_relative_to(code) and "site-packages" not in app.path:
            interface.add(f"app {app.label}")
    for package in ("analysis", "labeling", "seizureweb"):
        assert Path(sys.modules[package].__file__).parent == Path(code, package)
    return interface


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps(_probe(**json.load(sys.stdin))))
