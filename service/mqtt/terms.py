"""What a broker announces of itself when it accepts a connection (MQTT 5.0, section 3.2.2.3)."""

from typing import NamedTuple

from paho.mqtt.properties import Properties

from striation.service.basics import limits

SESSION_SECONDS = 30 * 86_400
_LARGEST_PACKET = 268_435_460
_PUBLISH_BYTES = 1 + 4 + 2 + 2 + 1  # Its type, its length, the topic's length, its number, and no properties.


class Terms(NamedTuple):
    receive_maximum: int = 65_535
    packet_bytes: int = _LARGEST_PACKET
    retains: bool = True
    session_seconds: int = SESSION_SECONDS

    def room(self, topic: str) -> int:
        """The most bytes of payload that a message to `topic` may have."""
        return self.packet_bytes - _PUBLISH_BYTES - len(topic.encode())

    def shortfalls(self) -> list[str]:
        """What users lose with this broker."""
        found = []
        if not self.retains:
            found.append("it retains no message, so a subscriber gets a prognosis only when that is next published")
        if self.packet_bytes < limits.BODY_BYTES:
            found.append(f"it takes no packet over {self.packet_bytes} bytes, so gateways must send smaller ones")
        if self.session_seconds < SESSION_SECONDS:
            found.append(f"it keeps records for only {self.session_seconds} s while the service is away")
        return found


def announced(properties: Properties) -> Terms:
    """Raises ConnectionError for a broker that the service cannot work with."""
    for name, lack in (
        ("MaximumQoS", "grants only QoS 0, at which records could be lost"),
        ("SharedSubscriptionAvailable", "has no shared subscriptions"),
        ("WildcardSubscriptionAvailable", "has no subscriptions with wildcards"),
    ):
        if getattr(properties, name, 1) == 0:
            raise ConnectionError(f"the broker {lack}")
    usual = Terms()
    return Terms(
        getattr(properties, "ReceiveMaximum", usual.receive_maximum),
        getattr(properties, "MaximumPacketSize", usual.packet_bytes),
        bool(getattr(properties, "RetainAvailable", usual.retains)),
        getattr(properties, "SessionExpiryInterval", usual.session_seconds),
    )
