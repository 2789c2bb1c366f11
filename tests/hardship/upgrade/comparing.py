"""Whether a later release says the same. It may say more, and in other words."""

import math

_WORDING = {"summary", "doubt", "stopped_because", "warnings", "montages"}


def differences(old, new, tolerance=0.0, where=""):
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old.keys() - _WORDING:
            yield from differences(old[key], new.get(key, "absent"), tolerance, f"{where}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, f"{where}/{index}")
    elif not _same(old, new, tolerance):
        yield f"{where}: {old!s:.100} became {new!s:.100}"


def _same(old, new, tolerance):
    are_numbers = isinstance(old, float) and isinstance(new, float)
    return math.isclose(old, new, abs_tol=tolerance) if are_numbers else old == new
