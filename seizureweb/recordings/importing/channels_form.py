"""The preview's tables of channels, as fields of the upload page."""

from collections import Counter
from typing import Any

from django.http import QueryDict

from analysis.errors import InputError

SAME_NAMES = "same-names"
# More are fetched when they are opened: a dataset can have a hundred tables of 256 rows.
_ROWS_AT_ONCE = 400


def choices_in(form: QueryDict, tables: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """What was changed, as `channel_choices`. A row that is not sent is unchanged."""
    sent = {name.partition("-")[0] for name in form if "-type-" in name}
    if sent - {table["key"] for table in tables}:
        raise InputError(
            "The files were read again since this page was opened. Check the channels once more."
        )
    choices = []
    for table in tables:
        uses = Counter(channel["label"] for channel in table["channels"])
        settings = []
        for channel in table["channels"]:
            now = _as_sent(form, table, channel)
            if changed := {fact: now[fact] for fact in now if now[fact] != channel[fact]}:
                by = "label" if channel["label"] and uses[channel["label"]] == 1 else "id"
                settings.append({by: channel[by], **changed})
        if settings:
            choices.append({"files": _files_chosen(form, table, tables), "channels": settings})
    return choices


def shown(form: QueryDict, tables: list[dict[str, Any]], opened: str) -> list[dict[str, Any]]:
    """For the template, with what `form` holds. The table whose key is `opened` gets its rows."""
    found: list[dict[str, Any]] = []
    rows_so_far = 0
    for table in tables:
        rows = [channel | {"now": _as_sent(form, table, channel)} for channel in table["channels"]]
        is_changed = any(row[fact] != now for row in rows for fact, now in row["now"].items())
        rows_so_far += len(rows)
        has_rows = not found or rows_so_far <= _ROWS_AT_ONCE or is_changed or table["key"] == opened
        alike = len(_with_same_names(table, tables))
        found.append(
            table
            | {
                "rows": rows if has_rows else [],
                "is_changed": is_changed,
                "has_eeg": not all(row["left_out"] for row in rows),
                "with_same_names": alike if alike > len(table["files"]) else 0,
                "scope": form.get(f"{table['key']}-files", ""),
            }
        )
    return found


def _as_sent(form: QueryDict, table: dict[str, Any], channel: dict[str, Any]) -> dict[str, Any]:
    type_field, bad_field = (f"{table['key']}-{fact}-{channel['id']}" for fact in ("type", "bad"))
    if type_field not in form:
        return {"type": channel["type"], "bad": channel["bad"]}
    return {"type": form[type_field], "bad": bad_field in form}


def _files_chosen(
    form: QueryDict, table: dict[str, Any], tables: list[dict[str, Any]]
) -> list[str]:
    scope = str(form.get(f"{table['key']}-files", ""))
    if scope == SAME_NAMES:
        return _with_same_names(table, tables)
    by_number = {str(number): [name] for number, name in enumerate(table["files"])}
    return by_number.get(scope) or list(table["files"])


def _with_same_names(table: dict[str, Any], tables: list[dict[str, Any]]) -> list[str]:
    def labels(of: dict[str, Any]) -> list[str]:
        return [channel["label"] for channel in of["channels"]]

    own = labels(table)
    return [name for other in tables if labels(other) == own for name in other["files"]]
