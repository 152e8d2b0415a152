"""The result and the printed synopsis of a constructed Holter."""

import numpy as np
import pytest

from latido.domain.alarm import Alarm, Priority
from latido.domain.beat import Beat, Label
from latido.domain.conditions import AlarmKind, EpisodeKind
from latido.domain.episode import Detail, Episode
from latido.domain.holter import Holter
from latido.domain.measurement import Measurement
from latido.domain.signal import ArraySignal, Block, SignalInfo
from latido.recordings.result import build_result
from latido.recordings.synopsis import describe


@pytest.fixture(scope="module")
def result():
    holter = Holter(
        "a",
        ArraySignal(SignalInfo(100), Block.of(0, np.zeros(20_000))),
        beats=[Beat(t + 0.5, Label.NORMAL) for t in range(200)],
        episodes=[
            Episode(EpisodeKind.AF, 0, 40),
            Episode(EpisodeKind.FLUTTER, 40, 60),
            Episode(EpisodeKind.AV_BLOCK_2, 100, 130, detail=Detail.WENCKEBACH),
        ],
        alarms=[Alarm("1", AlarmKind.AV_BLOCK, Priority.MEDIUM, 100, 110, detail=Detail.MOBITZ_2)],
        measurements=[Measurement(t, 30, potassium_index=7.07) for t in (90, 180)],
        blocked_p_waves=[100.12346, 129.0],
    )
    return build_result(holter)


def test_the_result_holds_details_blocked_p_waves_and_both_burdens(result):
    assert [episode["detail"] for episode in result["episodes"]] == [None, None, "wenckebach"]
    assert result["alarms"][0]["detail"] == "mobitz_2"
    assert result["blocked_p_waves"] == [100.1235, 129]
    assert (result["af_burden_pct"], result["af_flutter_burden_pct"]) == (20, 30)


def test_the_synopsis_names_them_in_words(result):
    text = describe(result)
    assert "second-degree AV block (Wenckebach): 30.0 s from 0:01:40" in text
    assert "MEDIUM heart block (Mobitz II) from 0:01:40" in text
    assert "AF or flutter in 30.0 % of the readable time, AF alone 20.0 %" in text
    assert "blocked P waves: 2, the first at 0:01:40" in text


def test_the_potassium_index_is_for_programs_alone(result):
    assert result["intervals"]["potassium_index"] == 7.07
    assert "7.07" not in describe(result)


@pytest.mark.parametrize(("labels", "warned"), [("", 1), ("NNNVNNNVNNNV", 1), ("NNSNNNVVVV", 0)])
def test_vf_with_no_ordinary_heartbeat_anywhere_may_be_noise(labels, warned):
    holter = Holter(
        "a",
        ArraySignal(SignalInfo(100), Block.of(0, np.zeros(6000))),
        beats=[Beat(t, Label(label)) for t, label in enumerate(labels)],
        episodes=[Episode(EpisodeKind.VF, 15, 60)],
    )
    warnings = build_result(holter)["warnings"]
    assert [text.startswith("no ordinary heartbeat") for text in warnings] == [True] * warned
