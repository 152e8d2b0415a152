import platform
import re
from pathlib import Path

import pytest

from tests.support.daemon import Daemon, simulated

HEAP_BYTES = 64 << 20


def heaps(pid):
    """Besides its first, glibc makes each heap at the start of 64 MB that it has reserved."""
    reserved = re.findall(r"^(\w+)-(\w+) ---p", Path(f"/proc/{pid}/maps").read_text(), re.M)
    spans = [(int(start, 16), int(end, 16)) for start, end in reserved]
    return 1 + sum(end % HEAP_BYTES == 0 and end - start > HEAP_BYTES / 2 for start, end in spans)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these heaps")
def test_the_threads_that_answer_requests_leave_no_heaps_behind(tmp_path):
    with Daemon(tmp_path, config=simulated()) as unit:
        for _ in range(20):
            unit.wait_for()
        assert heaps(unit.process.pid) == 1
