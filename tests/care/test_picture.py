from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from latido.care.send.picture import draw_strip
from latido.domain.holter import Holter
from latido.domain.signal import ArraySignal, Block, SignalInfo

MADRID = ZoneInfo("Europe/Madrid")


def picture(started):
    signal = ArraySignal(SignalInfo(360), Block.of(0, np.zeros(5 * 360)))
    return draw_strip(Holter("s1", signal, started), MADRID)


def test_a_strip_from_the_hour_that_comes_twice_is_dated_in_the_right_one():
    summer, winter = (datetime(2026, 10, 25, hour, 30, tzinfo=UTC) for hour in (0, 1))
    assert picture(winter.astimezone(MADRID)) == picture(winter) != picture(summer)
