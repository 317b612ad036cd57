"""The pump, on the event loop that a server runs."""

import asyncio
import socket
import struct

import uvloop
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from striation.service.mqtt.pump import Pump

ACCEPTED, PING_ANSWER = b"\x20\x02\x00\x00", b"\xd0\x00"


def test_a_reset_behind_unread_packets_loses_the_connection_and_raises_nothing():
    """A process that wakes from a pause finds this. uvloop then drops its watch on the socket without a word."""

    async def causes_of_loss():
        client, causes = Client(CallbackAPIVersion.VERSION2), []
        with socket.create_server(("127.0.0.1", 0)) as listener:
            client.connect(*listener.getsockname())
            broker, _ = listener.accept()
        pump, connection = Pump(client, causes.append), client.socket()
        with broker:
            broker.sendall(ACCEPTED + 1000 * PING_ANSWER)
            broker.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        await asyncio.sleep(0.05)
        pump.close()
        assert connection.fileno() == -1
        return causes

    assert uvloop.run(causes_of_loss()) == ["the connection to the broker was reset"]
