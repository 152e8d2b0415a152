"""The threads that send. A notice never waits for one, and in a burst each serves many in turn.

`ThreadPoolExecutor` would not do: it waits at exit for a send that hangs.
"""

import queue
import threading
from collections.abc import Callable


class Senders:
    """For one thread, which says when each send has ended."""

    def __init__(self) -> None:
        self._sends: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._idle = 0

    def start(self, send: Callable[[], None]) -> None:
        """Run it in an idle thread, or else in a new one. It must raise nothing."""
        if self._idle:
            self._idle -= 1
        else:
            threading.Thread(target=self._work, name="sender", daemon=True).start()
        self._sends.put(send)

    def note_end(self) -> None:
        """A send has ended, so its thread is idle."""
        self._idle += 1

    def dismiss_idle(self) -> None:
        """End the threads that have nothing to send."""
        for _ in range(self._idle):
            self._sends.put(None)
        self._idle = 0

    def _work(self) -> None:
        while send := self._sends.get():
            send()
