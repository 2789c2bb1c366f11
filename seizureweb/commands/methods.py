from argparse import Namespace
from dataclasses import fields

from analysis.methods import METHODS
from analysis.registry import origin_of, skipped_plugins
from analysis.studies import STUDIES
from seizureweb.commands.terminal import say, warn


def run(arguments: Namespace) -> None:
    for name, method in METHODS.items():
        origin = origin_of(name)
        say(f"{name}: {method.title}, for {method().purpose}{origin and f', from {origin}'}")
        for setting in fields(method):
            options = ", ".join(map(str, setting.metadata.get("options", ())))
            label = setting.metadata["label"] + (f": {options}" if options else "")
            say(f"  {f'{setting.name}={setting.default}':<30} {label}")
        for study in STUDIES.values():
            if study.method in (name, ""):
                say(f"  {f'study {study.name}':<30} {study.title}")
    for sentence in skipped_plugins():
        warn(sentence)
