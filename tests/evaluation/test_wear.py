"""Alarms against the other lead, the recorder's dropouts, the daily rate and the sheets."""

import os
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from PIL import Image

from latido.domain.alarm import Alarm, Priority
from latido.domain.conditions import AlarmKind, EpisodeKind
from latido.domain.episode import Episode
from latido.domain.errors import RefusedError
from latido.domain.holter import Holter
from latido.domain.signal import ArraySignal, Block, SignalInfo
from latido.evaluation.counts import as_json
from latido.evaluation.run import Trial, evaluate
from latido.evaluation.tables import as_text
from latido.evaluation.wear import check_alarm
from latido.workers import for_each_record

NOISE = np.random.default_rng(0).normal(0, 0.1, 36_000)


def lead(*found, still=(0, 0), value=0.0):
    mv = NOISE.copy()
    mv[100 * still[0] : 100 * still[1]] = value
    episodes = [Episode(EpisodeKind(kind), start, end) for kind, start, end in found]
    return Holter("r", ArraySignal(SignalInfo(100), Block.of(0, mv)), episodes=episodes)


def alarm(kind, onset=100, priority=Priority.HIGH):
    return Alarm("1", AlarmKind(kind), priority, onset, onset + 6)


@pytest.mark.parametrize(
    ("kind", "other", "expected"),
    [
        ("asystole", lead(("pause", 100, 103)), "borne_out"),
        ("asystole", lead(("vt", 100, 106)), "contradicted"),
        ("asystole", lead(("unreadable", 99, 105)), "unchecked"),
        ("vt", lead(("vf", 101, 120)), "borne_out"),
        ("vt", lead(("vt", 80, 90)), "contradicted"),
        ("av_block", lead(("av_block_2", 90, 130)), "borne_out"),
        ("av_block", lead(("bradycardia", 90, 130)), "contradicted"),
        ("unreadable", lead(), "unchecked"),
    ],
)
def test_the_other_lead_checks_an_alarm(kind, other, expected):
    assert check_alarm(alarm(kind), None, [other], [lead().signal, other.signal]) == expected


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_dropout_stops_every_lead(value):
    stopped, live = lead(still=(101, 110), value=value).signal, lead().signal
    assert check_alarm(alarm("asystole"), None, [], [stopped, stopped]) == "dropout"
    assert check_alarm(alarm("asystole"), None, [], [stopped, live]) == "unchecked"


def alarming_on_the_first_lead(recording):
    first = recording.signal.info.lead == "ECG0"
    alarms = [alarm("vt"), alarm("asystole", 200), alarm("af", 20, Priority.MEDIUM)]
    return replace(recording, alarms=alarms * first)


@pytest.fixture
def record(tmp_path):
    mv = np.column_stack([lead(still=(201, 210)).signal.block.values] * 2).astype(float)
    names = ["ECG0", "ECG1"]
    wfdb.wrsamp("r", 100, ["mV"] * 2, names, mv, fmt=["16"] * 2, write_dir=str(tmp_path))
    return str(tmp_path / "r")


def test_each_lead_is_a_recording_and_dropouts_are_counted_apart(record, tmp_path):
    groups = evaluate([record], Trial(alarming_on_the_first_lead, sheets=tmp_path / "sheets"))
    assert [score.name for score in groups[0].records] == ["r/0", "r/1"]
    rates = {row["kind"]: row for row in as_json(groups)["pooled"]["alarms_by_kind"]}
    assert (rates["vt"]["contradicted"], rates["vt"]["per_day"]) == (1, 86_400 / 720)
    assert (rates["asystole"]["dropout"], rates["asystole"]["per_day"]) == (1, 0)
    assert "| vt       | high     | 1      | 0.2   | 120.00 |" in as_text(groups, by_record=False)
    sheets = sorted((tmp_path / "sheets").iterdir())
    assert [sheet.name for sheet in sheets] == ["r-0-106s-vt.png", "r-0-206s-asystole.png"]
    assert Image.open(sheets[0]).size == (1600, 620)


def test_one_lead_can_be_asked_for(record):
    (score,) = evaluate([record], Trial(alarming_on_the_first_lead, lead="1"))[0].records
    assert (score.name, score.duration_s, score.alarms) == ("r", 360, [])


def test_sheets_need_a_folder(record, tmp_path):
    with pytest.raises(RefusedError, match="name a folder"):
        evaluate([record], Trial(sheets=tmp_path / "r.hea"))


def test_a_worker_that_is_killed_is_reported_with_the_remedy():
    with pytest.raises(RefusedError, match="--jobs 1"):
        list(for_each_record(os._exit, [1, 1], 2, None))
