"""Where a message may go. Receivers are often on the same network, so only link-local addresses are refused:
that is where a cloud's hosts serve their credentials.
"""

import socket
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

_TRANSLATED = ip_network("64:ff9b::/96")  # RFC 6052: a gateway passes these on to the IPv4 address at their end.


class UndeliveredError(Exception):
    """A message did not get through. The text says why, and holds no secret."""


class ForbiddenAddressError(UndeliveredError):
    pass


def is_link_local(text: str) -> bool:
    address = ip_address(text)
    if isinstance(address, IPv6Address) and (address.ipv4_mapped or address in _TRANSLATED):
        address = IPv4Address(address.packed[-4:])
    return address.is_link_local


def require_allowed(addresses: Iterable[str]) -> None:
    for address in addresses:
        if is_link_local(address):
            raise ForbiddenAddressError(f"The host is at {address}, which is link-local. Give another address.")


def addresses_of(host: str) -> list[str]:
    """A host's addresses, if all are allowed. It opens no connection, but a name's look-up may block."""
    try:
        found = socket.getaddrinfo(host.strip("[]").partition("%")[0], None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise UndeliveredError("The host's name cannot be looked up.") from None
    addresses = list(dict.fromkeys(str(each[4][0]) for each in found))
    require_allowed(addresses)
    return addresses
