"""The far end of a notice, on loopback: an HTTP receiver, a mail server, and the relay itself."""

import email
import email.policy
import json
import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

from aiosmtpd.controller import Controller

from tests.support.broker import PATIENCE_S, free_port, wait_until


class Webhook:
    """Takes Apprise's json:// notices. A `failing` path gets an error, a `hung` one no answer."""

    def __init__(self, keep_alive=False):
        self.received = []
        self.callers = []
        """The port from which each notice came, and its cookie. Every answer sets one."""
        self.failing, self.hung = set(), set()
        self._released = threading.Event()
        webhook = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1" if keep_alive else "HTTP/1.0"

            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                webhook.callers.append((self.client_address[1], self.headers["Cookie"]))
                self.send_response(webhook._take(self.path.strip("/"), json.loads(body)))
                self.send_header("Set-Cookie", "login=1")
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler, bind_and_activate=False)
        self._server.request_queue_size = 128

    def __enter__(self):
        self._server.server_bind()
        self._server.server_activate()
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._released.set()
        self._server.shutdown()
        self._server.server_close()

    def url(self, path="all"):
        return f"json://127.0.0.1:{self._server.server_port}/{path}"

    def notices(self, path="all", words=""):
        return [
            notice
            for to, notice in list(self.received)
            if to == path and words in f"{notice['title']}\n{notice['message']}"
        ]

    def wait_for(self, path="all", words=""):
        return wait_until(lambda: self.notices(path, words), what=f"{words!r} at {path}")[0]

    def _take(self, path, notice):
        if path in self.hung:
            self._released.wait()
        if path in self.failing | self.hung:
            return 500
        self.received.append((path, notice))
        return 200


class Mailbox:
    """A real SMTP server, which runs only inside `with`."""

    def __init__(self):
        self.mails = []
        self._port = free_port()
        self.url = f"mailto://127.0.0.1:{self._port}?from=relay@example.org&to=doctor@example.org"

    def __enter__(self):
        self._controller = Controller(self, "127.0.0.1", self._port, ready_timeout=PATIENCE_S)
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def wait_for(self, subject):
        return wait_until(
            lambda: next((mail for mail in self.mails if subject in mail["Subject"]), None),
            what=f"a mail about {subject!r}",
        )


def link_in(notice):
    """The link with which a notice ends."""
    return notice["message"].splitlines()[-1]


def fetch(url, form=None):
    """The response to a GET, or to the POST of a form, whatever its status. It has `text`."""
    try:
        response = urlopen(url, None if form is None else urlencode(form).encode(), PATIENCE_S)
    except HTTPError as error:
        response = error
    with response:
        body = response.read()
    text = body.decode(errors="replace")
    return SimpleNamespace(status=response.status, headers=response.headers, body=body, text=text)


@contextmanager
def relay_process(home, *arguments, **environment):
    """`latido relay`, once it is following units. Its output is in `home / "relay.log"`."""
    log = home / "relay.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", "latido", "relay", *map(str, arguments)],
            env=os.environ | {"HOME": str(home), "NO_PROXY": "127.0.0.1"} | environment,
            stderr=output,
        )
    try:
        wait_until(lambda: process.poll() is not None or "following units" in log.read_text())
        assert process.poll() is None, log.read_text()
        yield process
    finally:
        process.kill()
        process.wait()
