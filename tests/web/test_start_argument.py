from datetime import datetime

import pytest

from seizureweb.commands.arguments import parse


@pytest.mark.parametrize("text", ["2024-10-03T10:00:00", "2024-10-03T10", "3 Okt 2024 10:00"])
def test_a_start_is_spelled_as_in_files(text):
    assert parse(["inspect", "a.csv", "--start", text]).start == datetime(2024, 10, 3, 10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2024-10-03 99:00:00", "is not a time of day"),
        ("03/10/2024 10:00", "the day or the month may be first"),
        ("2024-10-03T10:00:00Z", "with no zone"),
        ("10:00", "write it as"),
    ],
)
def test_a_start_that_is_impossible_or_unclear_is_refused(capsys, text, message):
    with pytest.raises(SystemExit):
        parse(["inspect", "a.csv", "--start", text])
    assert message in capsys.readouterr().err
