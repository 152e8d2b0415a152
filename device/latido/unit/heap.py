"""Keeping the daemon's memory from growing with the number of its threads."""

import ctypes

_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Call it before threads start. With a C library other than glibc, it does nothing.

    glibc gives threads up to eight heaps for each core, and each stays as large as it ever was.
    Every status request has a new thread, so each would leave a megabyte in another of them.
    """
    if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
        set_option(_M_ARENA_MAX, 1)
