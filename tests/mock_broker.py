"""A broker of MQTT 3.1.1 alone, for what Mosquitto cannot show. It is written from the standard."""

import socketserver
import threading
from contextlib import contextmanager, suppress

from tests.servers import HOST

CONNECT, PUBLISH, SUBSCRIBE, PING = 1, 3, 8, 12


def _packet(first_byte, body):
    size, length = len(body), b""
    while size > 127:
        size, length = size >> 7, length + bytes([size & 127 | 128])
    return bytes([first_byte]) + length + bytes([size]) + body


def _text(body):
    """A string with its length in front, and the rest."""
    end = 2 + int.from_bytes(body[:2])
    return body[2:end].decode(), body[end:]


class _Connection(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(IndexError, OSError):
            while self._answer(*self._read()):
                pass
        self.server.subscribers.pop(self, None)

    def _read(self):
        kind, size, shift = self.rfile.read(1)[0] >> 4, 0, 0
        while True:
            byte = self.rfile.read(1)[0]
            size, shift = size | (byte & 127) << shift, shift + 7
            if byte < 128:
                return kind, self.rfile.read(size)

    def _answer(self, kind, body):
        broker, send = self.server, self.request.sendall
        if len(body) > broker.packet_limit:
            return False
        if kind == CONNECT:
            known = _text(body)[1][0] == 4
            if known or broker.polite:
                send(_packet(0x20, bytes([0, not known])))
            return known
        if kind == SUBSCRIBE:
            if not broker.refusing:
                broker.subscribers[self] = _text(body[2:])[0].removesuffix("+")
            send(_packet(0x90, body[:2] + bytes([0x80 if broker.refusing else 0])))
        elif kind == PUBLISH:
            topic, rest = _text(body)
            broker.topics.append(topic)
            send(_packet(0x40, rest[:2]))
            for other, wanted in list(broker.subscribers.items()):
                if topic.startswith(wanted):
                    other.request.sendall(_packet(0x30, body[: -len(rest)] + rest[2:]))
        elif kind == PING:
            send(_packet(0xD0, b""))
        return kind in (SUBSCRIBE, PUBLISH, PING)


@contextmanager
def old_broker(polite=True, refusing=False, packet_limit=10**6):
    """One that is not `polite` hangs up on MQTT 5. The options can be changed while it runs."""
    with socketserver.ThreadingTCPServer((HOST, 0), _Connection) as broker:
        broker.polite, broker.refusing, broker.packet_limit = polite, refusing, packet_limit
        broker.subscribers, broker.topics, broker.daemon_threads = {}, [], True
        broker.url = f"mqtt://{HOST}:{broker.server_address[1]}"
        threading.Thread(target=broker.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield broker
        finally:
            broker.shutdown()
