"""Values that no database can hold get a plain refusal. tests/hardship tries every field."""

import pytest

from tests.web.helpers import get


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("1e999", "too large"),
        ("NaN", "not JSON compliant"),
        (str(2**63), "limit for a whole number"),
        ('"\\u0000"', "NUL"),
        ('{"\\ud800": 1}', "surrogate"),
        pytest.param("[" * 40 + "]" * 40, "32 levels", id="deep"),
        pytest.param("[" * 5000 + "]" * 5000, "32 levels", id="deeper than Python"),
    ],
)
def test_json_that_could_not_be_stored_or_returned(expert, value, cause):
    body = f'{{"gain": {value}}}'
    reply = expert.patch("/api/v1/users/me/viewer/", body, content_type="application/json")
    assert reply.status_code == 400 and cause in reply.json()["detail"]
    assert get(expert, "users/me/viewer/") == {}


def test_an_id_past_any_row_is_not_found(admin):
    assert admin.get(f"/api/v1/recordings/{2**63}/live/").status_code == 404
