"""The HTTP server: Waitress, with room for a unit's connections, which it can pass to a process."""

import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from waitress import create_server, wasyncore
from waitress.channel import HTTPChannel

# Given a connection and the start of its next request, it may pass that on, and says if it did.
Router = Callable[[socket.socket, bytes], bool]
CAN_PASS_CONNECTIONS = hasattr(socket, "send_fds")
_MAX_CONNECTIONS, _WINDOWS_MAX_CONNECTIONS = 2000, 400  # there, `select` watches 512 at most
_SPARE_CONNECTIONS = 50
_PEEKED_BYTES = 4096


def http_server(listener: socket.socket, threads: int, max_body_bytes: int, route: Router) -> Any:
    room = _room_for_connections()

    class Channel(HTTPChannel):  # type: ignore[misc]
        def __init__(self, server: Any, *args: Any, **options: Any) -> None:
            # At its own limit Waitress would stop accepting, and so stop answering anyone new.
            if len(server.active_channels) >= room:
                _close_idlest(server)
            super().__init__(server, *args, **options)

        def handle_read(self) -> None:
            between_requests = self.request is None and not self.requests
            if between_requests and (start := _peek(self.socket)) and route(self.socket, start):
                self.handle_close()  # our copy of it
            else:
                super().handle_read()

    server = create_server(
        get_wsgi_application(),
        sockets=[listener],
        threads=threads,
        **settings.WAITRESS_OPTIONS,
        connection_limit=room + _SPARE_CONNECTIONS,
        asyncore_use_poll=True,  # `select` fails beyond the 1,024th file
        recv_bytes=2**16,
        max_request_body_size=2 * max_body_bytes,
        # Larger bodies go through a temporary file, which on a full disk cuts the connection.
        inbuf_overflow=max_body_bytes + 1,
        outbuf_overflow=2 * max_body_bytes,
    )
    server.channel_class = Channel
    return server


def _room_for_connections() -> int:
    """Half of the files that the process may open, once that limit is raised."""
    if sys.platform == "win32":
        return _WINDOWS_MAX_CONNECTIONS
    import resource

    wanted = 2 * _MAX_CONNECTIONS
    soft, hard = (
        wanted if limit == resource.RLIM_INFINITY else limit
        for limit in resource.getrlimit(resource.RLIMIT_NOFILE)
    )
    if soft < wanted:
        soft = min(wanted, hard)
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (soft, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
        )
    return min(_MAX_CONNECTIONS, soft // 2)


def _close_idlest(server: Any) -> None:
    """Browsers and devices connect again by themselves."""
    idle = (c for c in server.active_channels.values() if not (c.requests or c.writable()))
    if channel := min(idle, key=lambda channel: channel.last_activity, default=None):
        channel.will_close = True


def _peek(connection: socket.socket) -> bytes:
    with suppress(OSError):  # reading it meets the same error
        return connection.recv(_PEEKED_BYTES, socket.MSG_PEEK)
    return b""


def pass_on(connection: socket.socket, doorway: socket.socket) -> bool:
    """To the process at the other end. It never waits, and says whether that worked."""
    with suppress(OSError):
        return bool(socket.send_fds(doorway, [b"."], [connection.fileno()]))
    return False


def doorway() -> tuple[socket.socket, socket.socket]:
    """One end for `pass_on`, and one for `Arrivals`."""
    ends = socket.socketpair()
    for end in ends:
        end.setblocking(False)
    return ends


class Arrivals(wasyncore.dispatcher):  # type: ignore[misc]
    """Has `server` serve the connections that another process passes on."""

    def __init__(self, server: Any, doorway: socket.socket) -> None:
        super().__init__(doorway, map=server._map)
        self._server = server

    def writable(self) -> bool:
        return False

    def handle_read(self) -> None:
        sign, descriptors, *_ = socket.recv_fds(self.socket, 1, 1)
        if not sign:
            self.close()
        for descriptor in descriptors:
            server, connection = self._server, socket.socket(fileno=descriptor)
            try:
                peer = connection.getpeername()
                server.channel_class(server, connection, peer, server.adj, map=server._map)
            except OSError:  # the client has hung up
                connection.close()
