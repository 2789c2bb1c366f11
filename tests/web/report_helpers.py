"""Filling in the report's forms as a browser would."""

import html
import re

from tests.web.helpers import form_on


def fields_on(page):
    areas = re.findall(r'<textarea[^>]* name="(\w+)"[^>]*>\n?(.*?)</textarea>', page.text, re.S)
    return form_on(page) | {name: html.unescape(text) for name, text in areas}


def submit(client, page, action, **typed):
    """`action` is "save" or "sign". Returns the page that follows."""
    address = html.unescape(re.search(f'action="([^"]*/report/{action}/[^"]*)"', page.text)[1])
    ticked = {"read": "on"} if action == "sign" else {}
    return client.post(address, fields_on(page) | ticked | typed, follow=True)


def draft(client, patient, query=""):
    return client.get(f"/patients/{patient.pk}/report/?{query}")


def sign(client, patient, query="", impression="Focal epilepsy.", **typed):
    page = submit(client, draft(client, patient, query), "sign", impression=impression, **typed)
    return page.context["signed"]


def amend(client, page, text):
    address = f"/reports/{page.context['signed'].pk}/addendum/"
    return client.post(address, fields_on(page) | {"text": text}, follow=True)
