"""Real receivers of alerts on this machine: an HTTP server and an SMTP server, which can go down and come back."""

import email
import email.policy
import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from aiosmtpd.controller import Controller

from harness.servers import free_port


class Posted(NamedTuple):
    path: str
    headers: dict[str, str]
    body: bytes
    status: int

    @property
    def json(self):
        return json.loads(self.body)


class HttpReceiver:
    """It listens inside a `with`, each time on the same port. A GET gives an empty page.

    `answer(path, body)` gives a POST's status, or that and a body. It may block.
    """

    def __init__(self, answer=lambda path, body: 204, *, tls=None):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.answer = answer
        self.posted = []
        self._tls = tls

    def __enter__(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                answer = receiver.answer(self.path, body)
                status, content = answer if isinstance(answer, tuple) else (answer, b"")
                receiver.posted.append(Posted(self.path, dict(self.headers), body, status))
                self.reply(status, content)

            def do_GET(self):
                self.reply(200, b"<!doctype html><title>Empty</title>")

            def reply(self, status, content):
                with suppress(OSError):  # The caller has given up.
                    self.send_response(status)
                    self.send_header("Location", f"{receiver.url}/moved")
                    self.send_header("Content-Length", str(len(content)))
                    self.end_headers()
                    self.wfile.write(content)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if self._tls is not None:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    @property
    def taken(self):
        return [each for each in self.posted if each.status < 300]


class MailReceiver:
    """It listens inside a `with`. `url` is Apprise's for it."""

    def __init__(self):
        self.port = free_port()
        self.url = f"mailto://127.0.0.1:{self.port}?from=striation@example.org&to=planner@example.org"
        self.mails = []

    def __enter__(self):
        self._controller = Controller(self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=60)
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"
