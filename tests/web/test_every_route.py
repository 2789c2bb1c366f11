"""Every route with every method, as everyone, against the table in `who_may.py`."""

import json
import re
import time
from contextlib import contextmanager

import pytest
from django.db import connection, transaction
from django.test import Client

from seizureweb.accounts import idle
from tests.web.conftest import signed_in
from tests.web.routes import address, all_routes
from tests.web.who_may import ADMIN, ANONYMOUS, DEVICE, RULES, WHILE_LOCKED
from tests.web.whole_unit import CODE, FILE_NAME, whole_unit

METHODS = ("GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE")
LOCKED, FORGER = "an admin's locked ward screen", "another site, in an admin's browser"
QUERY = "method=detect&onset_s=0&offset_s=1&duration_s=1&first_s=0&last_s=9"
WRITE = re.compile(r'(?:INSERT.*? INTO|UPDATE|DELETE FROM) "?+(?!audit_|django_session)')


def test_the_table_names_every_route_and_no_other():
    assert sorted({route for route, _ in RULES}) == sorted(all_routes())


@pytest.mark.exhaustive
def test_everyone_can_do_what_the_table_says_and_no_more(settings):
    settings.REQUESTS_PER_MINUTE = 0
    unit = whole_unit()
    everyone = {name: _sessions_headers(client) for name, client in unit.people.items()}
    everyone |= {ANONYMOUS: {}, DEVICE: {"Authorization": f"Bearer {unit.device_secret}"}}
    everyone |= {LOCKED: _locked_screen(), FORGER: everyone[ADMIN]}
    browser, faults = Client(), []
    for route in all_routes():
        for method in METHODS:
            for who, headers in everyone.items():
                if who == FORGER and method in ("GET", "HEAD", "OPTIONS"):
                    continue
                browser.cookies.clear()
                browser.handler.enforce_csrf_checks = who == FORGER
                with _undone() as writes:
                    response = _request(browser, method, route, unit.ids, headers)
                found = _faults(route, method, who, response, writes)
                faults += [f"{method} {route} as {who}: {fault}" for fault in found]
    assert not faults, "\n".join(faults)


def _sessions_headers(client):
    return {"Cookie": f"sessionid={client.session.session_key}"}


def _locked_screen():
    client = signed_in("wall", "admin")
    session = client.session
    session.update({idle.ACTIVE_AT: 0, idle.WARD_SEEN_AT: time.time()})
    session.save()
    return _sessions_headers(client)


@contextmanager
def _undone():
    writes = []

    def note(execute, sql, *rest):
        if WRITE.match(sql):
            writes.append(sql)
        return execute(sql, *rest)

    with transaction.atomic(), connection.execute_wrapper(note):
        yield writes
        transaction.set_rollback(True)


def _request(browser, method, route, ids, headers):
    url = f"{address(route, ids)}?{QUERY}"
    if not route.startswith("/api/"):
        return browser.generic(method, url, headers=headers)
    # Two routes find their patient in the body.
    body = {"recording": ids["recordings"], "kind": "note", "onset_s": 5, "offset_s": 6}
    return browser.generic(method, url, json.dumps(body), "application/json", headers=headers)


def _faults(route, method, who, response, writes):
    status = response.status_code
    if method == "HEAD" and status != 405:
        method = "GET"
    rule = RULES.get((route, method))
    if response.get("Location", "").startswith("/sign-in/?next="):
        status = 401
    expected = _refusals(rule, route, method, who)
    if expected is None:
        no_worker = (route, status) == ("/readyz", 503)
        if status in (401, 403, 404, 405) or (status >= 500 and not no_worker):
            yield f"refused with {status}"
    elif status not in expected:
        yield f"answered {status}, not {expected}"
    elif writes:
        yield f"refused, but wrote {writes[0][:60]}"

    content = response.getvalue().decode(errors="replace") + str(response.headers)
    if CODE in content and (expected or who.startswith(("outside", ANONYMOUS, DEVICE))):
        yield "names the patient"
    if FILE_NAME in content and who != ADMIN:
        yield "names a file"
    if who.startswith("outside") and re.search(r'"(results|beds|waiting|patients)":\[\{', content):
        yield "lists rows"
    if "<i>" in content and re.search("html|svg", response.get("Content-Type", "")):
        yield "lets markup through"
    if "script-src 'self';" not in response["Content-Security-Policy"]:
        yield "has no content security policy"


def _refusals(rule, route, method, who):
    """The statuses that are right, or None if the request is to be served."""
    if rule is None:
        return (401, 403, 405)
    if who == FORGER:
        return (401, 403)
    if who == LOCKED:
        return (
            None if (route, method) in WHILE_LOCKED else _refusals(rule, route, method, ANONYMOUS)
        )
    if who in rule.allowed:
        return None
    if who in rule.not_found:
        return (404,)
    return (401,) if who in (ANONYMOUS, DEVICE) or DEVICE in rule.allowed else (403,)
