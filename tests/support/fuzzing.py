"""Each parser as a target for fuzzing: some good input, and a check of what any bytes give.

tests/recordings/test_fuzz.py damages the good input with Hypothesis, for longer with
`--hypothesis-profile=long --timeout=0`. For a search that is guided by coverage,
install the `fuzz` extra and run `python -m tests.support.fuzzing TARGET`. Any of libFuzzer's
options may follow, or the name of a file that it saved, to replay it.
"""

import contextlib
import re
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from latido.analysis.settings import AnalysisSettings
from latido.domain.errors import RefusedError
from latido.domain.holter import Holter
from latido.domain.signal import ArraySignal, Block, SignalInfo
from latido.frontend.decoders import FrameDecoder, TextDecoder, TwoByteDecoder
from latido.recordings.export import export
from latido.recordings.reader import open_recording
from latido.report.changes import change_lines, note_lines
from latido.report.corrections import apply_review
from latido.report.review import decode_review, encode_review
from latido.store.reader import open_study
from tests.released.surface import FIRST, stored_study
from tests.support import sensors, texts
from tests.support.recordings import pulse_mv

MOST_CPU_S = 10
MOST_MB = 1000
NUMBERS = b"0 -1 1 2 0.0 1e-300 1e308 -1e308 nan inf 65536 99999999 4294967296 1e18 null".split()
NUMBERS += [b"9" * 25, b"9" * 400]
MARKS = [*(bytes([c]) for c in b",;\t \n\r\"'.:-/x()[]{}#!~\0\xff"), b"->", b"fs=", b"HP:1Hz"]
_PARSERS = ("latido.recordings", "latido.report", "latido.frontend.decoders")


@dataclass(frozen=True)
class Target:
    good: list[bytes]
    check: Callable[[bytes], None]
    """Raises `RefusedError` for what is refused; any other error is a fault."""


def check_recording(path, data, rate_hz=None):
    path.write_bytes(data)
    ecg = open_recording(path, rate_hz=rate_hz).signal
    for start in (0, max(0, ecg.length - 5000)):
        values = ecg.read(start, start + 5000).values
        assert len(values) == min(ecg.length, 5000)
        assert not np.isinf(values).any()
    assert np.isfinite([ecg.info.rate_hz, ecg.info.zero, ecg.info.mv_per_unit or 1]).all()


def exported(path):
    export(Holter("a", ArraySignal(SignalInfo(100), Block.of(0, pulse_mv(4, 100)))), path)
    return path.read_bytes()


@contextlib.contextmanager
def text(folder):
    kinds = [
        *texts.IN_MILLIVOLTS.values(),
        *texts.TIMED_COUNTS.values(),
        *texts.BARE_COUNTS.values(),
        [texts.PACKED, texts.packed(texts.UV[:1030] // 100, 1)],
        texts.long_table("t,source,value", every=20),
        [f"{4 * i if i % 20 == 0 else ''},{value}" for i, value in enumerate(texts.UV)],
        [f'{12 * i},"{a},{b},{c}"' for i, (a, b, c) in enumerate(texts.UV.reshape(-1, 3))],
    ]

    def check(data):
        try:
            check_recording(folder / "a.txt", data)
        except RefusedError:
            check_recording(folder / "a.txt", data, 250)

    yield Target(["\n".join(lines[:110])[:4000].encode() for lines in kinds], check)


@contextlib.contextmanager
def edf(folder):
    good = exported(folder / "a.edf")
    yield Target(
        [good, good.replace(b"EDF+C", b"EDF+D")],
        lambda data: check_recording(folder / "a.edf", data),
    )


@contextlib.contextmanager
def wfdb(folder):
    good = [
        exported(folder / "a.hea").partition(b"# ")[0],
        b"b/3 1 100 900\na 400\n~ 100\na 400\n",
        b"b 2 100 250 10:00:00 1/3/2025\n" + b"a.dat 212 200(0)/mV 12 0 0 0 0 II\n" * 2,
        b"b 1 50 300\na.dat 80x2+4 200 8 0 0 0 0 II\n",
    ]
    yield Target(good, lambda data: check_recording(folder / "b.hea", data))


@contextlib.contextmanager
def review(folder):
    first = re.sub(rb"\s", b"", (FIRST / "review.json").read_bytes())
    added = b'"added":[{"kind":"af","start":30,"end":60}],"inserted":[{"t":40.5}],"groups":'
    added += b'[{"by":"family","label":"V","gaps_ms":[406,6650],"step":1}],"schema":2'

    def check(data):
        decoded = decode_review(data, "a")
        assert decode_review(encode_review(decoded), "a").beats == decoded.beats
        reviewed = apply_review(study, decoded, AnalysisSettings())
        assert all([*change_lines(reviewed), *note_lines(reviewed, reviewed.corrected)])

    with open_study(stored_study(folder)) as study:
        yield Target([first, first.replace(b'"schema":1', added)], check)


@contextlib.contextmanager
def serial(_folder):
    counts = np.rint(pulse_mv(0.3, 360)[:96] * 340 + 512).astype(int).tolist()
    formats = [
        (FrameDecoder, b"".join(sensors.frames(counts))),
        (TwoByteDecoder, b"".join(sensors.two_byte(counts))),
        (lambda: TextDecoder(360, 1024), b"".join(sensors.text(counts))),
    ]

    def decode(decoder, *pieces):
        return [sample for piece in pieces for run in decoder.feed(piece) for sample in run.samples]

    def check(data):
        """However the bytes are cut up, each decoder finds its place in the good ones after."""
        for decoder, good in formats:
            samples = decode(decoder(), data + good)
            assert samples == decode(
                decoder(), data[: len(data) // 2], data[len(data) // 2 :], good
            )
            decoded = [count for count, _ in samples]
            assert set(decoded) <= set(range(1024))
            assert decoded[-70:] in (counts[-70:], counts[-72:-2])

    yield Target([good for _, good in formats], check)


TARGETS = {target.__name__: target for target in (text, edf, wfdb, review, serial)}


def search(name, *options):
    """Two minutes of libFuzzer, unless the options say otherwise."""
    import atheris

    for module in [m for key, m in sys.modules.items() if key.startswith(_PARSERS)]:
        owners = [module, *(c for c in vars(module).values() if isinstance(c, type))]
        for member in {m for owner in owners for m in vars(owner).values() if callable(m)}:
            if hasattr(member, "__code__") and member.__module__ == module.__name__:
                atheris.instrument_func(member)
    warnings.simplefilter("error", RuntimeWarning)
    folder = Path(tempfile.mkdtemp(prefix="latido-fuzz-"))
    with TARGETS[name](folder) as target:
        (corpus := folder / "corpus").mkdir()
        for number, good in enumerate(target.good):
            (corpus / str(number)).write_bytes(good)
        words = ("".join(f"\\x{byte:02x}" for byte in word[:60]) for word in NUMBERS + MARKS)
        (folder / "words").write_text("".join(f'"{word}"\n' for word in words))

        def run(data):
            with contextlib.suppress(RefusedError):
                target.check(data)

        limits = ["-max_total_time=120", f"-timeout={MOST_CPU_S}", f"-rss_limit_mb={MOST_MB}"]
        places = [f"-dict={folder}/words", f"-artifact_prefix={folder}/"]
        given = any(not option.startswith("-") for option in options)
        atheris.Setup([name, *limits, *places, *options, *([] if given else [str(corpus)])], run)
        atheris.Fuzz()


if __name__ == "__main__":
    search(*sys.argv[1:])
