from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from latido.analysis.rhythm.decoder import RhythmDecoder
from latido.analysis.rhythm.rate import HeartRate
from latido.analysis.settings import AnalysisSettings
from latido.domain.conditions import EpisodeKind


def rates(intervals):
    rate = HeartRate(AnalysisSettings())
    for t, rr_s in zip(accumulate(intervals), intervals, strict=True):
        rate.add(t, rr_s)
        yield t, rate, rate.bpm(t)


def episodes(intervals):
    rate, decoder, ended = HeartRate(AnalysisSettings()), RhythmDecoder(), []
    for t, rr_s in zip(accumulate(intervals), intervals, strict=True):
        ended += decoder.step(t, rate.add(t, rr_s), [], last=False)[1]
    return [*ended, *decoder.step(t, [], [], last=True)[1]]


@given(st.floats(20, 300))
def test_a_steady_rate_is_exact_from_the_second_interval(bpm):
    shown = [value for _, _, value in rates([60 / bpm] * 60)]
    assert shown[0] is None
    assert shown[1:] == pytest.approx([bpm] * 59)


def test_bigeminy_does_not_swing_the_rate():
    assert [bpm for _, _, bpm in rates([0.45, 1.05] * 20)][1:] == pytest.approx([80] * 39)


def test_the_rate_has_followed_a_change_after_ten_seconds():
    assert list(rates([1.0] * 20 + [0.5] * 20))[-1][2] == pytest.approx(120)


def test_old_intervals_give_no_rate_and_do_not_colour_new_ones():
    _, rate, _ = list(rates([1.0] * 20))[-1]
    assert rate.bpm(31) is None
    rate.add(100.5, 0.5)
    rate.add(101, 0.5)
    assert rate.bpm(101) == pytest.approx(120)


@pytest.mark.parametrize(
    ("kind", "rr_s"),
    [(EpisodeKind.BRADYCARDIA, 1.5), (EpisodeKind.TACHYCARDIA, 0.5)],
)
def test_an_episode_spans_the_beats_that_were_past_the_limit(kind, rr_s):
    (episode,) = episodes([0.8] * 25 + [rr_s] * 40 + [0.8] * 40)
    assert episode.kind is kind
    assert (episode.start, episode.end) == pytest.approx((20, 20 + 40 * rr_s))
    assert episode.rate_bpm == pytest.approx(60 / rr_s)


def test_a_rate_at_the_limit_is_no_episode():
    assert episodes([1.0] * 40) == []
    assert episodes([0.6] * 40) == []
    assert [e.kind for e in episodes([1.02] * 40)] == ["bradycardia"]
    assert [e.kind for e in episodes([0.59] * 40)] == ["tachycardia"]


def test_an_episode_must_last_15_s():
    assert [len(episodes([0.8] * 20 + [0.5] * count + [0.8] * 20)) for count in (28, 32)] == [0, 1]


def test_a_rate_that_hovers_at_the_limit_is_one_episode():
    assert len(episodes(([1.15] * 5 + [0.93] * 6) * 10)) == 1
