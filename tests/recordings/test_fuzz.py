"""Damaged input is read or refused: no other error, no hang and no flood of memory."""

import contextlib
import re
import resource
import signal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latido.domain.errors import RefusedError
from tests.support.fuzzing import MARKS, MOST_CPU_S, MOST_MB, NUMBERS, TARGETS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module", params=TARGETS)
def target(request, tmp_path_factory):
    with TARGETS[request.param](tmp_path_factory.mktemp(request.param)) as target:
        yield target


@st.composite
def damaged(draw, good):
    data = bytearray(draw(st.sampled_from(good)))
    # A header of fixed widths is only read further if nothing has moved.
    keep_size = draw(st.booleans())
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        if draw(st.booleans()) and (numbers := list(re.finditer(rb"[\d.]+", data[:3000]))):
            (at, end), new = draw(st.sampled_from(numbers)).span(), draw(st.sampled_from(NUMBERS))
        else:
            end = at + draw(st.sampled_from([0, 1, 2, 20, len(data)]))
            new = draw(st.sampled_from([*MARKS, data[at : at + 12]]) | st.binary(max_size=4))
            new = new * draw(st.sampled_from([1, 1, 2, 300, 5000]))
        if keep_size:
            new, end = new[:8], at + len(new[:8])
        data[at:end] = new
    return bytes(data)


@contextlib.contextmanager
def capped():
    """The cap is on CPU time, which a busy machine does not stretch."""

    def stop(*_):
        pytest.fail(f"it took over {MOST_CPU_S} s of CPU")

    limits = resource.getrlimit(resource.RLIMIT_AS)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    handler = signal.signal(signal.SIGPROF, stop)
    resource.setrlimit(resource.RLIMIT_AS, (used + MOST_MB * 1_000_000, limits[1]))
    signal.setitimer(signal.ITIMER_PROF, MOST_CPU_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        resource.setrlimit(resource.RLIMIT_AS, limits)
        signal.signal(signal.SIGPROF, handler)


def test_the_input_is_accepted_until_it_is_damaged(target):
    for good in target.good:
        target.check(good)


@settings(max_examples=3 * settings().max_examples)
@given(data=st.data())
def test_damaged_input_is_read_or_refused(target, data):
    content = data.draw(damaged(target.good))
    with capped(), contextlib.suppress(RefusedError):
        target.check(content)
