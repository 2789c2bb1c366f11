"""The REST API of a served installation, as its first admin."""

import time

import requests

_PATIENCE_S = 300


def wait_for(condition):
    deadline = time.monotonic() + _PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


class Api:
    def __init__(self, server, token):
        self._url, self.token = f"{server.url}/api/v1/", token

    @classmethod
    def signed_in(cls, server):
        given = {"username": "admin", "password": server.passwords["admin"]}
        return cls(server, cls(server, None).post("tokens/", **given)["token"])

    def send(self, method, path, token=None, **options):
        headers = {"Authorization": f"Bearer {token or self.token}"} if self.token else {}
        with requests.Session() as session:
            session.trust_env = False  # no proxy
            response = session.request(method, self._url + path, headers=headers, **options)
        assert response.ok, f"{path}: {response.text}"
        return response.json()

    def get(self, path, **query):
        return self.send("GET", path, params=query)

    def rows(self, table, **query):
        return self.get(f"{table}/", limit=1000, **query)["results"]

    def post(self, path, token=None, **body):
        return self.send("POST", path, token, json=body)

    def await_jobs(self):
        wait_for(lambda: all(job["finished_at"] for job in self.rows("jobs")))
        assert not self.rows("jobs", state="failed")
