"""The relay's end of its pages, which another process serves so that no visitor can delay a notice.

The relay's loop only notes what has changed. A thread passes that on, and starts the process
again whenever it dies or stops listening.
"""

import logging
import queue
import socket
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection

import msgspec
from msgspec import Raw

from latido.care.answer.feed import PageAccess, PageRequest, PageUpdate
from latido.care.settings import StudyKey
from latido.care.view import RecentHistory, StudyView

log = logging.getLogger(__name__)

RETRY_S = 1.0
STUCK_S = 30
"""A server that takes nothing in for this long is replaced."""
_SERVER = "latido.care.answer.web.server"
_BACKLOG = 1024
_NIL = Raw(msgspec.msgpack.encode(None))


class PageProcess:
    """No method waits for the other process."""

    def __init__(self, address: tuple[str, int], wake: Callable[[], None]) -> None:
        self.failures = 0
        """How many times in a row the server has failed to start, or has stopped."""
        self.fault = ""
        self._address = address
        self._wake = wake
        self._requests: queue.SimpleQueue[PageRequest] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._access = _NIL
        self._views: dict[StudyKey, Raw] = {}
        self._histories: dict[StudyKey, Raw] = {}
        self._has_broker = False
        self._new_access = False
        self._new_views: set[StudyKey] = set()
        self._new_histories: set[StudyKey] = set()
        self._changed = threading.Event()
        self._closing = threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
        self._thread = threading.Thread(target=self._keep_serving, name="pages", daemon=True)

    def start(self) -> None:
        """Begin serving what has been shown so far."""
        self._thread.start()

    def admit(self, access: PageAccess) -> None:
        """Judge links by this from now on."""
        with self._lock:
            self._access, self._new_access = _pack(access), True
        self._changed.set()

    def show(
        self,
        views: Mapping[StudyKey, StudyView],
        histories: Mapping[StudyKey, RecentHistory | None],
        *,
        has_broker: bool,
    ) -> None:
        """Replace these studies' pages. With none, it still shows that the relay's loop runs."""
        with self._lock:
            self._views |= {key: _pack(view) for key, view in views.items()}
            self._histories |= {key: _pack(history) for key, history in histories.items()}
            self._new_views.update(views)
            self._new_histories.update(histories)
            self._has_broker = has_broker
        self._changed.set()

    def requests(self) -> list[PageRequest]:
        """What visitors have asked of the relay since the last call."""
        return [self._requests.get() for _ in range(self._requests.qsize())]

    def close(self) -> None:
        """Stop the server."""
        self._closing.set()
        self._changed.set()
        if self._process is not None:
            self._process.kill()
        if self._thread.is_alive():
            self._thread.join()

    def _keep_serving(self) -> None:
        host, port = self._address
        while not self._closing.is_set():
            try:
                family = socket.AF_INET6 if ":" in host else socket.AF_INET
                # Bound here, so that a visitor who comes while the server starts only waits.
                listener = socket.create_server(self._address, family=family, backlog=_BACKLOG)
                with listener:
                    while not self._closing.is_set():
                        self._serve(listener)
                        self._failed("their server stopped; see the relay's log")
            except OSError as error:
                self._failed(f"cannot listen on {host}:{port} ({error.strerror})")

    def _serve(self, listener: socket.socket) -> None:
        """Run one server until it fails."""
        ours, theirs = socket.socketpair()
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, struct.pack("ll", STUCK_S, 0))
        with Connection(ours.detach()) as channel:
            with theirs:
                numbers = [listener.fileno(), theirs.fileno()]
                self._process = process = subprocess.Popen(
                    [sys.executable, "-P", "-m", _SERVER, *map(str, numbers)],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    pass_fds=numbers,
                    process_group=0,  # Ctrl-C is for the relay, which then stops the server.
                )
            reader = threading.Thread(target=self._listen, args=[channel], daemon=True)
            reader.start()
            with suppress(OSError):
                self._feed(channel)
            process.kill()
            process.wait()
            reader.join()

    def _feed(self, channel: Connection) -> None:
        channel.send_bytes(self._update(everything=True))
        began = time.monotonic()
        while self._changed.wait() and not self._closing.is_set():
            self._changed.clear()
            channel.send_bytes(self._update(everything=False))
            if time.monotonic() - began > STUCK_S:
                self.failures = 0

    def _update(self, *, everything: bool) -> bytes:
        with self._lock:
            views = self._views if everything else self._new_views
            histories = self._histories if everything else self._new_histories
            update = PageUpdate(
                self._access if everything or self._new_access else _NIL,
                [(key, self._views[key]) for key in views],
                [(key, self._histories[key]) for key in histories],
                self._has_broker,
            )
            self._new_access, self._new_views, self._new_histories = False, set(), set()
        return msgspec.msgpack.encode(update)

    def _listen(self, channel: Connection) -> None:
        with suppress(EOFError, OSError):
            while True:
                self._requests.put(msgspec.msgpack.decode(channel.recv_bytes(), type=PageRequest))
                self._wake()

    def _failed(self, fault: str) -> None:
        if self._closing.is_set():
            return
        if fault != self.fault or not self.failures:
            log.error("no pages: %s", fault)
        self.fault, self.failures = fault, self.failures + 1
        self._closing.wait(min(RETRY_S * self.failures, STUCK_S))


def _pack(record: object) -> Raw:
    return Raw(msgspec.msgpack.encode(record))
