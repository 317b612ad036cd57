"""A relay before Mosquitto that holds the service to the terms it announces, as stricter brokers do."""

import socket
import threading
import time
from contextlib import suppress

from harness.relay import Middleman

_PUBLISH, _PUBACK = 3, 4


def _packets(connection):
    """Each MQTT packet, whole, and the offset at which its fixed header ends."""
    with connection.makefile("rb") as stream:
        while head := stream.read(1):
            length = shift = 0
            while digit := stream.read(1):
                head += digit
                length, shift = length | (digit[0] & 127) << shift, shift + 7
                if digit[0] < 128:
                    yield head + stream.read(length), len(head)
                    break


class StrictBroker(Middleman):
    """`breaches` lists each time that a client had more messages unacknowledged than `receive_maximum`.

    While `is_holding`, what clients publish is kept back. The next `over_quota` messages are refused as such.
    A message to the topic `forbidden` ends the connection, with the reason Not authorized.
    """

    def __init__(self, target_port, receive_maximum):
        self.receive_maximum, self.breaches = receive_maximum, []
        self.is_holding, self.held, self.over_quota, self.forbidden = False, 0, 0, None
        super().__init__(target_port)

    def _relay(self, near, far):
        unanswered = set()
        back = threading.Thread(target=self._answers, args=(far, near, unanswered), daemon=True)
        back.start()
        try:
            for packet, start in _packets(near):
                if packet[0] >> 4 != _PUBLISH or self._passes(packet, start, near, unanswered):
                    far.sendall(packet)
        finally:
            far.shutdown(socket.SHUT_RDWR)
            back.join()

    def _passes(self, packet, start, near, unanswered):
        after_topic = start + 2 + int.from_bytes(packet[start : start + 2])
        number = packet[after_topic : after_topic + 2]
        if packet[start + 2 : after_topic].decode() == self.forbidden:
            near.sendall(b"\xe0\x02\x87\x00")
            raise ConnectionAbortedError
        if self.over_quota:
            self.over_quota -= 1
            near.sendall(b"\x40\x03" + number + b"\x97")
            return False
        unanswered.add(number)
        if len(unanswered) > self.receive_maximum:
            self.breaches.append(len(unanswered))
        self.held += self.is_holding
        return not self.is_holding

    def _answers(self, far, near, unanswered):
        with suppress(OSError):
            for packet, start in _packets(far):
                if packet[0] >> 4 == _PUBACK:
                    time.sleep(0.002)  # A client that does not count would by now have sent the next.
                    unanswered.discard(packet[start : start + 2])
                near.sendall(packet)
        with suppress(OSError):
            near.shutdown(socket.SHUT_RDWR)
