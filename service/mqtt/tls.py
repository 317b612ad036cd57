"""Whom the service trusts as its broker, and how it proves itself there."""

import ssl
from urllib.parse import urlsplit

from striation.service.basics.settings import Settings


class CertificateFileError(OSError):
    """The settings name files that TLS cannot use."""


class _Socket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()  # paho would leave it open, twice a second.
            raise


def context_for(settings: Settings) -> ssl.SSLContext | None:
    """None without TLS. The files are read anew for each connection, so a renewed certificate needs no restart."""
    authority, certificate, key = settings.mqtt_ca_file, settings.mqtt_cert_file, settings.mqtt_key_file
    if urlsplit(settings.mqtt_url or "").scheme != "mqtts":
        if authority or certificate or key:
            name = "CA" if authority else "CERT" if certificate else "KEY"
            raise CertificateFileError(
                f"STRIATION_MQTT_{name}_FILE is set, but STRIATION_MQTT_URL asks for no TLS. Start it with mqtts://."
            )
        return None
    if key and not certificate:
        raise CertificateFileError("STRIATION_MQTT_KEY_FILE is set without STRIATION_MQTT_CERT_FILE. Set both.")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.sslsocket_class = _Socket
    try:
        if authority:
            context.load_verify_locations(authority)
        else:
            context.load_default_certs()
    except OSError as error:
        raise CertificateFileError(
            f"STRIATION_MQTT_CA_FILE is {authority!r}: {error.strerror}. Name a PEM file of certificates."
        ) from None
    try:
        if certificate:
            # Given no password, OpenSSL would wait for one at the terminal.
            context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise CertificateFileError(
            f"STRIATION_MQTT_CERT_FILE is {certificate!r} and STRIATION_MQTT_KEY_FILE is {key!r}: {error.strerror}. "
            "Name PEM files of a certificate and of its own key, which must have no passphrase."
        ) from None
    return context
