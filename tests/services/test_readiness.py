"""/readyz with a worker apart from the server, and brokers that go away."""

import time
from contextlib import ExitStack

import requests

from tests import servers
from tests.product.test_silent_failures import celery_of


def await_down(server, *parts):
    deadline = time.monotonic() + 180
    with requests.Session() as session:
        session.trust_env = False  # no proxy
        while True:
            answer = session.get(f"{server.url}/readyz")
            reply = answer.json()
            if set(reply["down"]) == set(parts) and "starting" not in reply["parts"].values():
                break
            assert time.monotonic() < deadline, reply
            time.sleep(0.5)
    assert answer.status_code == (503 if parts else 200) and servers.HOST not in answer.text


def test_each_part_that_goes_away_is_named(installation):
    redis, mqtt_port = {"port": servers.free_port(), "password": "s3cret"}, servers.free_port()
    with ExitStack() as brokers:
        installation.variables |= {
            "SEIZUREWEB_BROKER_URL": brokers.enter_context(servers.redis(**redis)),
            "SEIZUREWEB_MQTT_URL": brokers.enter_context(servers.mosquitto(mqtt_port)),
        }
        with installation.serving(SEIZUREWEB_WORKERS="0") as server:
            await_down(server, "worker")
            with installation.working(SEIZUREWEB_WORKERS="1") as worker:
                await_down(server)
                celery_of(worker).suspend()
                await_down(server, "worker")
                celery_of(worker).resume()
                await_down(server)
                brokers.close()
                await_down(server, "broker", "worker", "mqtt")
                brokers.enter_context(servers.redis(**redis))
                brokers.enter_context(servers.mosquitto(mqtt_port))
                await_down(server)
            await_down(server, "worker")
