"""Settings of glibc's allocator that keep a process small. Other C libraries are left alone."""

import ctypes

_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Call it before threads start.

    glibc gives threads up to eight heaps for each core, and each stays as large as it ever was.
    Every status request has a new thread, so each would leave a megabyte in another of them.
    """
    _set(_M_ARENA_MAX, 1)


def give_back_large_arrays() -> None:
    """Otherwise those of up to 32 MB, such as a week's beat times, leave holes in the heap."""
    _set(_M_MMAP_THRESHOLD, 1 << 20)


def _set(option: int, value: int) -> None:
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(option, value)
