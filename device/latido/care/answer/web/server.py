"""The pages' process. The relay starts it with a listening socket and a channel to itself."""

import logging
import os
import resource
import socket
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

import waitress

from latido.care.answer.web.app import create_app
from latido.care.answer.web.mirror import RelayMirror
from latido.service import configure_logging

MAX_CONNECTIONS = 1000
MAX_REQUEST_BYTES = 16_384
"""For the headers, and again for the body."""
IDLE_S = 20
_THREADS = 8
_NICENESS = 10


def main(listener: socket.socket, channel: Connection) -> None:
    """Serve until the relay goes."""
    os.nice(_NICENESS)  # The relay comes first whenever both want the CPU.
    configure_logging()
    logging.getLogger("waitress").setLevel(logging.CRITICAL)  # It quotes paths, and so tokens.
    _allow_open_files(MAX_CONNECTIONS + 100)
    mirror = RelayMirror(channel.send_bytes)
    try:
        mirror.apply(channel.recv_bytes())
        while channel.poll():
            mirror.apply(channel.recv_bytes())
    except (EOFError, OSError):
        return
    threading.Thread(target=_follow, args=[channel, mirror], daemon=True).start()
    waitress.serve(
        create_app(mirror),
        sockets=[listener],
        url_prefix=mirror.prefix,
        threads=_THREADS,
        connection_limit=MAX_CONNECTIONS,
        asyncore_use_poll=True,
        channel_timeout=IDLE_S,
        cleanup_interval=IDLE_S // 4,
        max_request_header_size=MAX_REQUEST_BYTES,
        max_request_body_size=MAX_REQUEST_BYTES,
        ident="",
    )


def _follow(channel: Connection, mirror: RelayMirror) -> None:
    try:
        with suppress(EOFError, OSError):
            while True:
                mirror.apply(channel.recv_bytes())
    except Exception:
        logging.getLogger(__name__).exception("the pages cannot follow the relay")
    # Pages that had lost the relay would hold the port that its successor needs.
    logging.shutdown()
    os._exit(0)


def _allow_open_files(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, count), hard))


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])), Connection(int(sys.argv[2])))
