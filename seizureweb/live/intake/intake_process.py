"""What `intakes` starts as a child process."""

import os
import socket

from seizureweb.config.garbage import collect_garbage_seldom
from seizureweb.config.installation import open_installation
from seizureweb.jobs.processes import when_orphaned
from seizureweb.live.pulse import Pulse


def main() -> None:
    when_orphaned(lambda: os._exit(0))
    pulse = Pulse()
    open_installation(migrate=False)
    from django.urls import get_resolver

    from seizureweb.jobs.models import Service
    from seizureweb.live.intake import batches, credentials
    from seizureweb.live.intake.intakes import CHUNK_REQUEST, DOORWAYS_VARIABLE
    from seizureweb.live.intake.mqtt import mqtt_bridge
    from seizureweb.live.shares import Share
    from seizureweb.recordings.importing.uploads import MAX_CHUNK_BYTES
    from seizureweb.web import connections

    doorway, way_back = (
        socket.socket(fileno=int(n)) for n in os.environ[DOORWAYS_VARIABLE].split()
    )

    def route(client: socket.socket, request: bytes) -> bool:
        return not request.startswith(CHUNK_REQUEST) and connections.pass_on(client, way_back)

    # Waitress insists on a listener, but these connections all come through the doorway.
    with socket.create_server(("127.0.0.1", 0)) as unused:
        # Each thread only waits for its chunk's batch.
        server = connections.http_server(unused, batches.MAX_BATCH, MAX_CHUNK_BYTES, route)
        server.del_channel()
    connections.Arrivals(server, doorway)
    get_resolver().check()  # loads every view now, and not during the first request
    collect_garbage_seldom()
    share = Share(Service.INTAKE, pulse.name)
    share.keep_while(pulse.is_working)
    with (
        credentials.remembering(),
        batches.batching(gather=True, on_step=pulse.step),
        mqtt_bridge(share.holds),
    ):
        pulse.ready = True
        server.run()


if __name__ == "__main__":
    main()
