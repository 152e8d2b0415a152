import numpy as np
import pytest

from latido.analysis.analyser import Analyser
from latido.analysis.measure.potassium import (
    BloodResult,
    Calibration,
    amend_results,
    fit_calibration,
    review_calibration,
    with_estimate,
)
from latido.domain.errors import RefusedError
from latido.domain.measurement import Measurement, PotassiumLevel
from latido.simulator.script import BeatShape, Stretch
from tests.support.measuring import strip, through_board

LINE = Calibration(0.5, 1.0, lowest_mmol_l=3.2, highest_mmol_l=5.5, error_mmol_l=0.1, points=5)


def t_wave(mmol_l):
    """The made-up law: the T wave grows and steepens with potassium."""
    return BeatShape(t_mv=0.3 + 0.12 * (mmol_l - 4), t_fall_ms=90 - 8 * (mmol_l - 4))


def paired(indices, bloods):
    """An hourly blood result, each with a measurement beside it."""
    results = [BloodResult(3600.0 * i, blood) for i, blood in enumerate(bloods)]
    return results, [Measurement(3600.0 * i, potassium_index=x) for i, x in enumerate(indices)]


def test_the_index_is_the_slope_over_the_root_of_the_height():
    first, second = strip(62, shape=BeatShape(t_mv=0.36, t_fall_ms=90)).measurements[:2]
    assert first.potassium_index is None
    assert "50 steady beats" in first.withheld["potassium_index"]
    assert second.potassium_index == pytest.approx(0.6 / 0.09, rel=0.1)
    assert 0 < second.potassium_index_sd < 0.5
    assert second.potassium_mmol_l is second.potassium_level is None


def test_an_inverted_t_wave_has_no_index():
    assert strip(62, shape=BeatShape(t_mv=-0.3)).measurements[1].potassium_index is None
    assert strip(62, shape=BeatShape(t_mv=0.3)).measurements[1].potassium_index > 0


def test_a_calibrated_analyser_recovers_a_known_law():
    bloods = [3.2, 4.0, 5.0, 6.0]
    indices = [strip(62, shape=t_wave(k)).measurements[1].potassium_index for k in bloods]
    calibration = fit_calibration(*paired(indices, bloods))
    for mmol_l, level in [(3.0, "low"), (4.4, "normal"), (5.6, "high")]:
        signal = through_board(Stretch(64, rate_bpm=80, shape=t_wave(mmol_l)), seed=1)
        analyser = Analyser(signal.info, potassium=calibration)
        m = [m for u in analyser.feed(signal.read(0, signal.length)) for m in u.measurements][-1]
        assert m.potassium_mmol_l == pytest.approx(mmol_l, abs=0.3)
        assert m.potassium_level == level


def test_the_error_is_that_of_leaving_each_point_out():
    index, blood = np.array([4.0, 5.5, 6.0, 8.0, 9.0]), np.array([3.1, 3.6, 4.2, 4.9, 5.6])
    misses = [
        np.polyval(np.polyfit(np.delete(index, i), np.delete(blood, i), 1), index[i]) - blood[i]
        for i in range(5)
    ]
    fit = fit_calibration(*paired(index, blood))
    assert fit.error_mmol_l == pytest.approx(np.sqrt(np.mean(np.square(misses))))
    assert [fit.slope, fit.intercept] == pytest.approx(np.polyfit(index, blood, 1))


@pytest.mark.parametrize(
    ("indices", "bloods", "reason"),
    [
        ([4, 6, 8], [3, 4, 5], "3 of the 4"),
        ([4, 6, 8, None], [3, 4, 5, 6], "3 of the 4"),
        ([4, 5, 6, 7], [4.0, 4.2, 4.4, 4.6], "span only 0.6"),
        ([4, 8, 5, 7, 6], [3.0, 4.1, 5.5, 6.0, 3.4], "leave-one-out error is"),
        ([8, 7, 6, 5], [3, 4, 5, 6], "does not steepen"),
        ([5, 5, 5, 5], [3, 4, 5, 6], "does not steepen"),
        ([5, 5, 5, 9], [4, 4, 4, 6], "fit is poor"),
    ],
)
def test_a_line_that_cannot_be_trusted_is_refused(indices, bloods, reason):
    with pytest.raises(RefusedError, match=reason):
        fit_calibration(*paired(indices, bloods))


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (4.0, (3.0, PotassiumLevel.LOW, True)),
        (5.0, (3.5, PotassiumLevel.NORMAL, False)),
        (8.0, (5.0, PotassiumLevel.NORMAL, False)),
        (8.6, (5.3, PotassiumLevel.HIGH, False)),
        (12.0, (7.0, PotassiumLevel.HIGH, True)),
        (40.0, (None, None, False)),
    ],
)
def test_an_estimate_has_a_level_and_says_when_it_is_outside_the_calibration(index, expected):
    m = with_estimate(Measurement(0, potassium_index=index), LINE)
    assert (m.potassium_mmol_l, m.potassium_level, m.potassium_extrapolated) == expected


def test_a_second_result_for_the_same_draw_corrects_the_first():
    results = amend_results(amend_results([], 5000, 7.4), 1000, 3.9)
    results = amend_results(results, 5060, 4.7)
    assert results == [BloodResult(1000, 3.9), BloodResult(5060, 4.7)]
    assert amend_results(results, 1020, None) == [BloodResult(5060, 4.7)]


@pytest.mark.parametrize("mmol_l", [None, 0, 42, float("nan"), float("inf")])
def test_an_impossible_result_or_removal_is_refused(mmol_l):
    with pytest.raises(RefusedError):
        amend_results([], 0, mmol_l)


def test_the_account_says_experimental_and_states_the_error():
    calibration, account = review_calibration(*paired([4, 6, 8, 10], [3, 4, 5, 6]), str)
    assert calibration.slope == pytest.approx(0.5)
    assert "experimental" in account
    assert "leave-one-out error 0.00 mmol/L" in account
