from importlib import metadata

import pytest

from seizureweb.commands.arguments import parse


def test_only_the_version_flag_looks_up_the_version(monkeypatch, capsys):
    looked_up, find = [], metadata.distribution
    monkeypatch.setattr(metadata, "distribution", lambda name: looked_up.append(name) or find(name))
    assert parse(["methods"]).command == "methods"
    assert not looked_up
    with pytest.raises(SystemExit) as ended:
        parse(["--version"])
    assert (ended.value.code, looked_up) == (0, ["seizureweb"])
    assert capsys.readouterr().out == f"seizureweb {find('seizureweb').version}\n"
