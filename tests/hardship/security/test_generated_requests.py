"""No request makes a server error. All is in this process, and no job or message is ever sent."""

import json
from collections import Counter
from contextlib import contextmanager
from html.parser import HTMLParser
from itertools import pairwise
from urllib.parse import urlencode

import pytest
import schemathesis
from django.core import signals
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from hypothesis import HealthCheck, Phase, given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from seizureweb.accounts.tokens import issue_token
from tests.web.routes import address, all_routes
from tests.web.whole_unit import whole_unit

EXAMPLES = 8
# As JSON, and for a query or form without the quotes.
AWKWARD = [
    *("0", "-1", "1e-320", "1e18", "-1e308", "1e308", str(2**31), str(2**63 - 1), "null", "true"),
    *('""', '"nan"', '"inf"', '"²"', f'"{"9" * 30}"', '"\\u0000"', '"../x"', '"0001-01-01T00:00"'),
    *("[]", "[[]]", "[null]", "{}", '{"a": []}', f'["{"9" * 30}"]'),
]


@pytest.fixture
def unit(db, settings, tmp_path):
    settings.DATA_DIR = tmp_path / "data"
    settings.BROKER_FILE = settings.DATA_DIR / "broker.sqlite3"
    settings.REQUESTS_PER_MINUTE = settings.GUESSES_PER_MINUTE = 0
    return whole_unit()


@pytest.fixture
def operations(unit):
    hooks = (signals.request_started, signals.request_finished)
    for hook in hooks:  # they would close the connection that holds the test's rows
        hook.disconnect(close_old_connections)
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/?format=json", get_wsgi_application())
    yield [result.ok() for result in schema.get_all_operations()]
    for hook in hooks:
        hook.connect(close_old_connections)


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def test_schemathesis_finds_no_server_error(unit, operations):
    token, faults, served = issue_token(unit.people["admin"].user)[1], {}, Counter()

    def send(case, real_ids):
        if real_ids:
            _aim_at_real_rows(case, unit.ids)
        secret = unit.device_secret if case.path.endswith("/chunks/") else token
        with undone():
            response = case.call(headers={"Authorization": f"Bearer {secret}"})
        served[case.operation.label] += response.status_code < 300
        if response.status_code >= 500:
            faults[case.operation.label] = (case.path_parameters, case.query, case.body)

    for operation in operations:
        for mode in GenerationMode:
            if mode == GenerationMode.POSITIVE or _takes_input(operation):
                _generate(operation.as_strategy(generation_mode=mode), send)
    assert not faults
    assert sum(map(bool, served.values())) > 0.7 * len(operations)


def _takes_input(operation):
    return bool(len(operation.query) or len(operation.body))


def _generate(cases, send):
    @hypothesis_settings(
        max_examples=EXAMPLES,
        derandomize=True,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases, st.sampled_from([True, True, True, False]))
    def run(case, real_ids):
        send(case, real_ids)

    run()


def _aim_at_real_rows(case, ids):
    parts = case.path.split("/")
    for kind, part in pairwise(parts):
        if part.startswith("{"):
            case.path_parameters[part.strip("{}")] = ids[kind]
    for given_values in (case.query, case.body):
        for name in ("patient", "recording", "campaign"):
            if isinstance(given_values, dict) and name in given_values:
                given_values[name] = ids[f"{name}s"]


def test_no_awkward_value_in_any_field_of_the_api_makes_a_server_error(unit):
    admin, faults = unit.people["admin"], []
    admin.raise_request_exception = False
    schema = admin.get("/api/v1/schema/", {"format": "json"}).json()
    for path, operations in schema["paths"].items():
        url = address(_with_stars(path), unit.ids)
        secret = unit.device_secret if path.endswith("/chunks/") else ""
        admin.credentials(**{"HTTP_AUTHORIZATION": f"Bearer {secret}"} if secret else {})
        for method, operation in operations.items():
            query = [p["name"] for p in operation.get("parameters", []) if p["in"] == "query"]
            usual = _usual(unit.ids, path)
            usual_query = {name: usual[name] for name in query if name in usual}
            fields = _fields(schema, operation)
            usual_body = {name: usual[name] for name in fields if name in usual}
            for value in AWKWARD:
                tries = [(usual_query | {name: _as_text(value)}, "{}") for name in query]
                tries += [({}, json.dumps(usual_body | {f: json.loads(value)})) for f in fields]
                tries += [({}, value)] if "requestBody" in operation else []
                for asked, body in tries:
                    with undone():
                        target = f"{url}?{urlencode(asked)}"
                        response = admin.generic(method, target, body, "application/json")
                        faults += _fault(response, method, target, body)
    assert not faults, "\n".join(faults)


def _with_stars(path):
    return "/".join("*" if part.startswith("{") else part for part in path.split("/"))


def _usual(ids, path):
    """Right values for the other fields, so that a wrong one gets past the first check."""
    usual = {"patient": ids["patients"], "recording": ids["recordings"], "method": "detect"}
    usual |= {"onset_s": 1, "offset_s": 2, "kind": "note", "decision": "confirmed"}
    usual |= {"answer": "seizure", "name": "New", "code": "new", "url": "http://127.0.0.1/"}
    usual |= {"username": "new", "password": "a long new password", "role": "expert"}
    usual |= {"study": "label-noise", "files": [{"name": "a.edf", "size": 1}]}
    if path.endswith("/chunks/"):
        usual = {"stream": "a", "number": 0, "start": "2024-05-06T10:00:00Z", "rate_hz": 256}
        usual |= {"channels": ["C3"], "samples": [[1.0, 2.0]]}
    return usual


def _fields(schema, operation):
    body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
    name = body.get("schema", {}).get("$ref", "").rpartition("/")[2]
    return list(schema["components"]["schemas"].get(name, {}).get("properties", []))


def _as_text(value):
    return json.loads(value) if value.startswith('"') else value


def _fault(response, *request):
    response.getvalue()
    if response.status_code < 500:
        return []
    return [f"{' '.join(map(str, request))}: {response.exc_info and repr(response.exc_info[1])}"]


class Forms(HTMLParser):
    """The forms of pages, each with the values that it would send untouched."""

    def __init__(self):
        super().__init__()
        self.found, self.page, self._fields, self._select = {}, "", {}, None

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            key = (given.get("method", "get"), given.get("action") or self.page)
            self._fields = {} if key[0] == "dialog" else self.found.setdefault(key, {})
        elif tag == "option" and not self._fields.get(self._select):
            self._fields[self._select] = given.get("value") or ""
        elif tag != "meta" and given.get("name") not in (None, "csrfmiddlewaretoken"):
            self._select = given["name"]
            self._fields[given["name"]] = given.get("value") or ""


def test_nor_in_any_form_of_a_page(unit):
    admin, forms, faults = unit.people["admin"], Forms(), []
    admin.raise_request_exception = False
    for route in all_routes():
        forms.page = address(route, unit.ids)
        if not route.startswith("/api/") and (page := admin.get(forms.page)).status_code == 200:
            forms.feed(page.text)
    assert len(forms.found) > 25
    session = admin.cookies["sessionid"].value
    for (method, url), usual in forms.found.items():
        for name in usual:
            for value in (text for text in AWKWARD if text[0] not in "[{nt"):
                with undone():
                    sent = usual | {name: _as_text(value)}
                    faults += _fault(getattr(admin, method)(url, sent), method, url, name, value)
                admin.cookies.clear()
                admin.cookies["sessionid"] = session
    assert not faults, "\n".join(faults)
