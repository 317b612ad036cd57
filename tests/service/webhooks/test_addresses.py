"""The check of addresses on its own. Nothing here opens a connection, saves a webhook or looks up a name."""

import pytest

from striation.service.webhooks import mail_and_chat, signed
from striation.service.webhooks.addresses import ForbiddenAddressError, addresses_of, require_allowed
from striation.service.webhooks.targets import shown_url

# 169.254.7.7, in each spelling that the resolver reads as a number; then IPv6's own range.
LINK_LOCAL = ["169.254.7.7", "2851997447", "0xa9fe0707", "0251.0376.7.7", "169.254.1799", "[::ffff:169.254.7.7]"]
LINK_LOCAL += ["64:ff9b::a9fe:707", "[fe80::7]", "fe80::7%25eth0", "febf::7"]


@pytest.mark.parametrize("host", LINK_LOCAL)
def test_a_link_local_address_is_refused_however_it_is_spelt(host):
    with pytest.raises(ForbiddenAddressError, match="link-local"):
        addresses_of(host)


def test_loopback_and_private_addresses_pass_unless_a_link_local_one_is_among_them():
    allowed = ["127.0.0.1", "::1", "10.1.2.3", "192.168.1.9", "fd12::1", "169.253.255.255", "169.255.0.0"]
    assert [address for each in allowed for address in addresses_of(each)] == allowed
    with pytest.raises(ForbiddenAddressError):
        require_allowed([*allowed, "169.254.7.7"])


@pytest.mark.filterwarnings("ignore:'imghdr' is deprecated")  # Apprise imports it.
@pytest.mark.parametrize(
    ("kind", "url", "hosts"),
    [
        (signed, "https://a.example:x@b.example:8443/c", ["b.example"]),
        (signed, "http://[::1]:9/", ["::1"]),
        (mail_and_chat, "json://b.example/c", ["b.example"]),
        (mail_and_chat, "mailto://name:word@a.example?smtp=b.example", ["b.example"]),
        (mail_and_chat, "mmost://b.example/token?icon_url=http%3A%2F%2Fc.example%2Fd", ["c.example", "b.example"]),
        (mail_and_chat, "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ", []),
        (mail_and_chat, "ntfy://private-topic", []),
    ],
)
def test_the_hosts_that_are_checked_are_those_that_would_be_called_and_never_a_token(kind, url, hosts):
    assert kind.hosts_of(url) == hosts


def test_no_secret_of_a_url_is_shown():
    assert shown_url("https://name:word@b.example:8443/token?key=1") == "https://b.example:8443/…"
    assert shown_url("http://b.example?key=1") == "http://b.example/…"
    assert shown_url("slack://token/more") == "slack://…"
    said = mail_and_chat.without_secrets("b.example refused p@ss and tok3n99", "json://u:p%40ss@b.example/tok3n99", [])
    assert said == "… refused … and …"
