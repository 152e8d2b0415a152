"""Rows that each hold a few consecutive samples, and rows of several leads, which do not."""

import numpy as np
import pytest

from latido.domain.errors import RefusedError
from tests.support.recordings import open_text, whole
from tests.support.texts import UV

LAYOUTS = {
    "quoted": ("time_ms,ecg_uv", '{t},"{samples}"', ","),
    "listed": ("time_ms,ecg_uv", '{t},"[{samples}]"', ", "),
    "spaced": ("time_ms;ecg_uv", "{t};{samples}", " "),
    "grouped": ("time_ms;ecg_uv", "{t:,};{samples}", " "),
    "stamped last": ("ecg_uv,time_ms", '"{samples}",{t}', ","),
    "columns": ("# from a logger", "{t},{samples}", ","),
    "counted": ("n,time_ms,ecg,battery", "{n},{t},{samples},4012", ","),
    "json": ("", '{{"timestamp": {t}, "samples": [{samples}]}}', ", "),
}


@pytest.mark.parametrize("size", [2, 3, 10])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_packets_are_read_end_to_end(tmp_path, layout, size):
    heading, row, joint = LAYOUTS[layout]
    packets = UV[: len(UV) // size * size].reshape(-1, size)
    rows = [
        row.format(n=n, t=5000 + 4 * size * n, samples=joint.join(map(str, packet)))
        for n, packet in enumerate(packets)
    ]
    holter = open_text(tmp_path, [heading, *rows])
    assert (holter.signal.info.rate_hz, holter.warnings) == (250, [])
    np.testing.assert_array_equal(whole(holter).values, packets.ravel())


@pytest.mark.parametrize("spoilt", ["", "n/a", "#VALUE!"])
def test_a_spoilt_stamp_moves_no_sample(tmp_path, spoilt):
    rows = [
        f'{spoilt if n == 50 else 40 * n},"{",".join(map(str, packet))}"'
        for n, packet in enumerate(UV.reshape(-1, 10))
    ]
    np.testing.assert_array_equal(whole(open_text(tmp_path, ["time_ms,ecg", *rows])).values, UV)


def test_packets_keep_the_stated_rate_and_the_unit_of_their_heading(tmp_path):
    rows = [" ".join(map(str, packet)) for packet in UV[:2000].reshape(-1, 8)]
    signal = open_text(tmp_path, ["# fs=250", "ecg (uV)", *rows]).signal
    assert (signal.info.rate_hz, signal.info.mv_per_unit, signal.length) == (250, 0.001, 2000)


@pytest.mark.parametrize("other", [UV, UV + 3, np.roll(UV, 1), UV // 2], ids=range(4))
def test_leads_that_are_much_alike_are_still_leads(tmp_path, other):
    rows = [f"{4 * i},{a},{b}" for i, (a, b) in enumerate(zip(UV, other, strict=True))]
    holter = open_text(tmp_path, ["time_ms,II,III", *rows])
    np.testing.assert_array_equal(whole(holter).values, UV)


def test_several_leads_in_one_cell_are_refused_as_such(tmp_path):
    rows = [f'{4 * i},"[{value}, {-value}]"' for i, value in enumerate(UV)]
    with pytest.raises(RefusedError, match=r"a list for several leads; .* one number in each cell"):
        open_text(tmp_path, ["time_ms,ecg", *rows])
