"""The keys and columns that a version really writes, which no schema describes in full."""

import json
import re

import requests

from tests.hardship.admin_api import Api
from tests.hardship.upgrade import public
from tests.hardship.upgrade.interface import Interface

_REQUIRED_QUERY = {"method": "detect", "onset_s": 1, "offset_s": 2}
_MAX_ROWS_READ = 4
_CHANGES_WITH_TIME = "/api/v1/ward/"  # the schema describes it in full


def written_by(installation):
    """Fills the installation, and reads what its commands and its API then say."""
    interface = Interface()
    simulated = public.ingest(installation)
    with installation.serving() as server:
        api = Api.signed_in(server)
        public.fill(api, simulated, methods=("detect", "predict"))
        _add_commands(interface, installation, server, api)
        _upload(api, installation.folder / "files")
        _add_methods(interface, api)
        _add_routes(interface, server, api)
    add_output(interface, "output of verify", installation.run("verify", "--json"))
    return interface


def _add_keys(interface, path, value):
    interface.add(*path)
    if isinstance(value, dict):
        for key, part in value.items():
            # Other keys are data, such as the names of channels.
            _add_keys(interface, (*path, key if re.fullmatch(r"[a-z]\w*", key) else "each"), part)
    elif isinstance(value, list):
        for part in value:
            _add_keys(interface, (*path, "each"), part)


def add_output(interface, name, text):
    if text.startswith(("{", "[")):
        _add_keys(interface, (name,), json.loads(text))
    else:
        for column in re.split("[,\t]", text.splitlines()[0]):
            interface.add(name, f"column {column}")


def _add_commands(interface, installation, server, api):
    files, known = installation.folder / "files", ("--patient", "known")
    held_out, events = installation.folder / "held-out.csv", installation.folder / "events.csv"
    [predict] = [method for method in api.get("methods/") if method["name"] == "predict"]
    shortened = [f"--set={name}={value}" for name, value in public.shortened(predict).items()]
    [new] = api.rows("patients", code="new")
    device = api.post("devices/", patient=new["id"], name="Cart")
    installation.variables["SEIZUREWEB_DEVICE_TOKEN"] = device["secret"]
    at_once = ("--to", server.url, "--speed", 0, "--chunk", 60, "--json")
    commands = {
        "inspect, of a recording": ("inspect", files / "ictal-0.edf", "--json"),
        "inspect, of a list": ("inspect", files / "seizures.csv", "--json"),
        "evaluate": ("evaluate", *known, "--method", "detect", "--json", "--scores", held_out),
        "evaluate, of a predictor": ("evaluate", *known, "--method=predict", "--json", *shortened),
        "study": ("study", *known, "--name", "hilbert-spectrum"),
        "compare": ("compare", *known),
        "stream": ("stream", files / "calm-0.edf", "--patient", "new", *at_once),
    }
    for name, arguments in commands.items():
        add_output(interface, f"output of {name}", installation.run(*arguments))
    installation.run("export", *known, events)
    add_output(interface, "output of export", events.read_text())
    add_output(interface, "output of evaluate --scores", held_out.read_text())
    if max(row["id"] for row in api.rows("devices")) == device["id"]:
        interface.add("variable SEIZUREWEB_DEVICE_TOKEN")  # or `stream` would have made a device


def _upload(api, folder):
    files = [folder / "ictal-0.edf", folder / "seizures.csv"]
    announced = [{"name": file.name, "size": file.stat().st_size} for file in files]
    upload = api.post("uploads/", patient=api.post("patients/", code="up")["id"], files=announced)
    for row in upload["files"]:
        content = (folder / row["name"]).read_bytes()
        api.send("PUT", f"uploads/{upload['id']}/files/{row['id']}/", data=content)
    api.post(f"uploads/{upload['id']}/examine/", unit="uV")
    api.await_jobs()


def _add_methods(interface, api):
    for method in api.get("methods/"):
        for setting in method["settings"]:
            path = (f"method {method['name']}", f"setting {setting['name']}")
            interface.add(*path)
            for option in setting.get("options", ()):
                interface.add(*path, f"choice {option}")


def _add_routes(interface, server, api):
    """Every GET route, for the first and last rows of its table."""
    schema = api.get("schema/", format="json")
    with requests.Session() as session:
        session.trust_env = False  # no proxy
        session.headers["Authorization"] = f"Bearer {api.token}"
        for route, operations in schema["paths"].items():
            if "get" not in operations or route == _CHANGES_WITH_TIME:
                continue
            name = f"reply to GET {re.sub(r'{[^}]*}', 'ID', route)}"
            for url in _urls(api, route):
                for query in _queries(operations["get"]):
                    reply = session.get(server.url + url, params=query)
                    assert reply.status_code < 500, url
                    if reply.ok:
                        interface.add(name)
                    if reply.ok and re.search("json|csv|tab-sep", reply.headers["Content-Type"]):
                        add_output(interface, name, reply.text)


def _urls(api, route):
    if "{" not in route:
        return [route]
    rows = api.rows(route.split("/")[3])
    ids = {row["id"] for row in rows[:_MAX_ROWS_READ] + rows[-_MAX_ROWS_READ:]}
    return [re.sub(r"{[^}]*}", str(number), route) for number in sorted(ids)]


def _queries(operation):
    given = {row["name"]: row for row in operation.get("parameters", []) if row["in"] == "query"}
    query = {name: _REQUIRED_QUERY.get(name) for name, row in given.items() if row.get("required")}
    forms = given["form"]["schema"]["enum"] if "form" in given else [None]
    return [query | {"form": form} for form in forms]
