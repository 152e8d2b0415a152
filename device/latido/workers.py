"""Spreads work on several recordings over the cores."""

import os
import signal
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from multiprocessing import active_children
from pathlib import Path
from typing import TypeVar

from latido.domain.errors import RefusedError

_Result = TypeVar("_Result")
Progress = Callable[[float], None]


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def for_each_record(
    work: Callable[[Path], _Result],
    records: Sequence[Path],
    jobs: int,
    progress: Progress | None = None,
) -> Generator[_Result, None, None]:
    """The result for each record, in order, from up to `jobs` processes."""
    jobs, others = min(jobs, len(records)), set(active_children())
    workers = ProcessPoolExecutor(jobs, initializer=_ignore_interrupts) if jobs > 1 else None
    try:
        for done, result in enumerate((workers.map if workers else map)(work, records), 1):
            if progress:
                progress(done / len(records))
            yield result
    except BrokenExecutor:
        raise RefusedError(
            "an analysis was killed, as a rule for lack of memory; run it again with --jobs 1"
        ) from None
    except (KeyboardInterrupt, GeneratorExit):
        # The pool would wait for recordings that nobody wants any more.
        for worker in set(active_children()) - others:
            worker.terminate()
        raise
    finally:
        if workers:
            workers.shutdown(cancel_futures=True)


def _ignore_interrupts() -> None:
    """Ctrl-C is left to the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
