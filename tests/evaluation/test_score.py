"""Each scoring rule, on references small enough to count by eye."""

from dataclasses import replace

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from latido.domain.alarm import Alarm, Priority
from latido.domain.beat import Beat, Label
from latido.domain.conditions import AlarmKind, EpisodeKind
from latido.domain.episode import Detail, Episode
from latido.evaluation.beats import MATCH_S, match
from latido.evaluation.diagnoses import NORMAL_STRIPS
from latido.evaluation.score import Measure, pool, score_record
from latido.evaluation.tally import Tally
from latido.recordings.reader import open_recording
from tests.support.recordings import write_record

SINUS = [(t, "N") for t in range(1, 310)]


@pytest.fixture
def score(tmp_path):
    """Scores an analysis of 310 s against marks: (time, symbol) or (time, "(RHYTHM")."""

    def run(marks=(), *, comments=(), families=None, **found):
        record = write_record(tmp_path, "r", np.zeros(31_000), 100, comments=comments)
        if marks:
            times, texts = zip(*sorted(marks), strict=True)
            symbols = ["+" if text[0] == "(" else text for text in texts]
            notes = [text if text[0] == "(" else "" for text in texts]
            samples = np.rint(np.array(times) * 100).astype(int)
            wfdb.wrann("r", "atr", samples, symbols, aux_note=notes, write_dir=str(tmp_path))
        return score_record(record, replace(open_recording(record), **found), families=families)

    return run


def beats(*pairs):
    return [Beat(t, Label(label)) for t, label in pairs]


def high(kind, onset, raised, ended=None):
    return Alarm("1", AlarmKind(kind), Priority.HIGH, onset, raised, ended)


def episodes(*triples):
    return [Episode(EpisodeKind(kind), start, end) for kind, start, end in triples]


def test_a_match_is_within_150_ms_and_is_used_once(score):
    found = beats((20.15, "N"), (21.16, "N"), (21.95, "N"), (22.1, "N"))
    tallies = score([(20, "N"), (21, "N"), (22, "N")], beats=found).tallies
    assert tallies[Measure.QRS] == Tally(tp=2, fn=1, fp=2)


def test_the_edges_and_fibrillation_are_left_out(score):
    marks = [(5, "N"), (20, "N"), (30, "["), (35, "!"), (40, "]"), (50, "(VFL"), (60, "(N")]
    found = beats((7, "V"), (20, "N"), (33, "V"), (55, "V"), (309.5, "V"))
    assert score(marks, beats=found).tallies[Measure.QRS] == Tally(tp=1)


@pytest.mark.parametrize(
    ("symbols", "label"), [("NLRejB", "N"), ("AaJS", "S"), ("VE", "V"), ("/", "P")]
)
def test_symbols_fall_into_their_classes_and_a_missed_beat_counts(score, symbols, label):
    marks = [*enumerate(symbols, 20), (40, symbols[0])]
    found = beats(*((t, label) for t, _ in marks[:-1]), (50, label))
    assert score(marks, beats=found).tallies[Measure(label)] == Tally(len(symbols), fn=1, fp=1)


@pytest.mark.parametrize(("label", "false"), [("V", 1), ("S", 2), ("P", 2)])
def test_fusion_and_unclassifiable_beats_excuse_some_calls(score, label, false):
    marks = list(enumerate("NFfQ?", 20))
    found = beats(*((t, label) for t, _ in marks))
    assert score(marks, beats=found).tallies[Measure(label)] == Tally(fp=false)


def test_vf_needs_an_episode_and_a_high_alarm(score):
    marks = [(20, "(VF"), (25, "(VFL"), (30, "(N"), (60, "["), (67, "]"), (100, "["), (130, "]")]
    marks += [(160, "["), (190, "]"), (220, "["), (250, "]")]
    found = score(
        marks,
        episodes=episodes(("vt", 21, 30), ("vf", 101, 130), ("vf", 161, 190)),
        alarms=[high("vt", 21, 26, 31), high("vf", 101, 112, 131), high("vf", 221, 225, 251)],
    )
    assert found.vf_delays == [(20, 6), (100, 12), (160, None), (220, None)]
    assert found.tallies[Measure.VF_EPISODES] == Tally(tp=2, fn=2)
    assert found.tallies[Measure.VF_PROMPT] == Tally(tp=1, fn=3)


def test_vf_specificity_keeps_clear_of_vt_and_noise(score):
    marks = [(0, "(N"), (50, "(VT"), (60, "(N"), (100, "(NOISE"), (110, "(N")]
    found = score(marks, episodes=episodes(("vf", 43, 72), ("vf", 200, 203)))
    assert found.tallies[Measure.VF_SECONDS] == Tally(fp=2 + 2 + 3, tn=310 - 50 - 7)


@pytest.mark.parametrize(
    ("kind", "changes", "false"),
    [
        ("vt", {}, True),
        ("vt", {91: "V", 92: "V", 93: "V"}, True),
        ("vt", {91: "V", 92: "V", 93: "V", 94: "V"}, False),
        ("vt", {81: "V", 82: "V", 83: "V", 84: "V"}, True),
        ("vf", {110: "(VT"}, False),
        ("asystole", {110: "(VT"}, True),
        ("asystole", {101: "~"}, True),
        ("asystole", {101: "~", 102: "~"}, False),
        ("asystole", {100: "(ASYS"}, False),
        ("bradycardia", {}, False),
    ],
)
def test_an_alarm_is_false_with_nothing_of_its_kind_nearby(score, kind, changes, false):
    marks = list((dict(SINUS) | changes).items())
    assert score(marks, alarms=[high(kind, 100, 104)]).false_alarms == [(kind, 104)] * false


@pytest.mark.parametrize(
    ("comments", "episode", "expected"),
    [
        (["Asystole", "True alarm"], ("asystole", 280, 285), Tally(tp=1)),
        (["Asystole", "True alarm"], ("asystole", 270, 283), Tally(fn=1)),
        (["Asystole", "False alarm"], ("vt", 290, 299), Tally(tn=1)),
        (["Ventricular_Tachycardia", "False alarm"], ("vf", 299, 305), Tally(fp=1)),
        (["Ventricular_Flutter_Fib", "True alarm"], ("vf", 301, 305), Tally(fn=1)),
        (["Bradycardia", "True alarm"], ("asystole", 290, 299), None),
    ],
)
def test_an_icu_alarm_is_kept_by_a_matching_episode_in_time(score, comments, episode, expected):
    assert score(comments=comments, episodes=episodes(episode)).tallies.get(Measure.ICU) == expected


def test_af_is_scored_by_the_second_without_flutter(score):
    marks = [(0, "(N"), (100, "(AFIB"), (200, "(AFL"), (250, "(N")]
    found = score(marks, episodes=episodes(("af", 110, 255)))
    assert found.tallies[Measure.AF_SECONDS] == Tally(tp=90, fn=10, fp=5, tn=155)


def test_af_is_not_scored_where_rhythms_are_not_labelled(score):
    tallies = score(SINUS, episodes=episodes(("af", 0, 99))).tallies
    assert {Measure.QRS, Measure.AF_SECONDS} & tallies.keys() == {Measure.QRS}


@pytest.mark.parametrize(("end", "expected"), [(155, Tally(tp=1)), (154, Tally(fn=1))])
def test_a_strip_is_af_when_af_covers_half(score, tmp_path, end, expected):
    (tmp_path / "REFERENCE.csv").write_text("other,N\nr,A\n")
    assert score(episodes=episodes(("af", 0, end))).tallies[Measure.AF_STRIPS] == expected


def test_each_kind_is_scored_by_the_episode_and_by_the_second(score):
    marks = [(0, "(N"), (100, "(BII"), (120, "(N"), (200, "(BII"), (210, "(N")]
    found = episodes(("av_block_2", 102, 110), ("av_block_2", 112, 123), ("av_block_2", 250, 254))
    block = score(marks, episodes=found).episodes[EpisodeKind.AV_BLOCK_2]
    assert (block.reference, block.reported) == (Tally(tp=1, fn=1), Tally(tp=2, fp=1))
    assert block.seconds == Tally(tp=16, fn=14, fp=7, tn=273)


def test_a_run_is_named_by_its_beats_whatever_the_rhythm_label_says(score):
    fast, slow = [(100 + 0.4 * i, "V") for i in range(4)], [(200 + i, "V") for i in range(4)]
    triplet = [(49.9, "(VT"), *((50 + 0.4 * i, "V") for i in range(3)), (51.5, "(N")]
    marks = [(0, "(N"), (1, "N"), *triplet, (52, "N"), *fast, (102, "N"), *slow]
    found = score(marks, episodes=episodes(("vt", 50, 51), ("vt", 100, 101), ("vt", 200, 203)))
    vt = found.episodes[EpisodeKind.VT]
    assert (vt.reference, vt.reported) == (Tally(tp=1), Tally(tp=2, fp=1))
    assert found.episodes[EpisodeKind.TRIPLET].reference == Tally(fn=1)
    assert found.episodes[EpisodeKind.IDIOVENTRICULAR].reference == Tally(fn=1)


def test_a_kind_is_not_scored_where_the_reference_is_silent_on_it(score):
    scored = score(SINUS, episodes=episodes(("flutter", 0, 99), ("pause", 120, 123))).episodes
    assert EpisodeKind.FLUTTER not in scored
    assert scored[EpisodeKind.PAUSE].reported == Tally(fp=1)


@pytest.mark.parametrize(
    ("labels", "supported"),
    [("VVVVNN", True), ("NNNNNN", False), ("VNVNVV", False), ("QQQNQV", True), ("NN", True)],
)
def test_vt_needs_four_v_labels_or_beats_that_are_unresolved(score, labels, supported):
    found = beats(*((100 + 0.4 * i, label) for i, label in enumerate(labels)))
    tally = score(beats=found, episodes=episodes(("vt", 100, 102))).tallies[Measure.VT_LABELS]
    assert tally == Tally.of(supported, True)


def test_vt_within_an_unreadable_span_is_counted(score):
    found = score(episodes=episodes(("unreadable", 90, 121), ("vt", 100, 102), ("vt", 121, 125)))
    assert found.tallies[Measure.VT_READABLE] == Tally(tp=1, fp=1)
    assert found.readable_s == 310 - 31


def test_vf_and_vt_are_told_apart_by_the_mean_of_the_two(score):
    marks = [(0, "(N"), (100, "(VT"), (110, "(VF"), (210, "(N")]
    either = Episode(EpisodeKind.VF, 135, 185, detail=Detail.VT_OR_VF)
    tallies = score(marks, episodes=[*episodes(("vt", 100, 135)), either]).tallies
    assert tallies[Measure.VF_OR_VT] == Tally(tp=50, fn=25, tn=10)
    assert tallies[Measure.VF_OR_VT].balanced_pct == pytest.approx((200 / 3 + 100) / 2)
    assert tallies[Measure.VF_OR_VT_SURE] == Tally(fn=25, tn=10)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("aftdb/n01", Tally(tp=30, fn=280)),
        ("afpdb/n01", Tally(fp=30, tn=280)),
        ("afpdb/p01", None),
    ],
)
def test_some_records_are_known_to_be_all_af_or_to_have_none(tmp_path, name, expected):
    folder = (tmp_path / name).parent
    folder.mkdir()
    record = write_record(folder, (tmp_path / name).name, np.zeros(31_000), 100)
    holter = replace(open_recording(record), episodes=episodes(("af", 0, 20), ("flutter", 20, 30)))
    assert score_record(record, holter).tallies.get(Measure.AF_FLUTTER_SECONDS) == expected


@pytest.mark.parametrize(
    ("codes", "either", "flutter", "normal"),
    [
        ("164889003,59118001", Tally(tp=1), Tally(fp=1), False),
        ("AFLT", Tally(tp=1), Tally(tp=1), False),
        ("NORM,SBRAD", Tally(fp=1), Tally(fp=1), True),
        ("426783006", Tally(fp=1), Tally(fp=1), True),
    ],
)
def test_a_strip_is_scored_against_its_diagnoses(score, codes, either, flutter, normal):
    found = score(comments=[f"Dx: {codes}"], episodes=episodes(("flutter", 0, 200)))
    assert found.tallies[Measure.AF_FLUTTER_STRIPS] == either
    assert found.findings["flutter"] == flutter
    assert found.findings["wide_qrs"].fn == ("59118001" in codes)
    assert (NORMAL_STRIPS in found.findings) == normal


def test_each_family_takes_its_commonest_class_or_is_rejected(score):
    marks = list(enumerate("VVNNF", 20))
    found = beats(*((t, "N") for t in range(20, 27)))
    scored = score(marks, beats=found, families=[0, 0, 0, 1, 2, 3, 3])
    assert scored.confusion == {("V", "V"): 2, ("N", "V"): 1, ("N", "N"): 1, ("F", "Q"): 1}
    assert pool("all", [scored, score(marks)]).most_families == 4


def test_pooling_weighs_beats_and_not_records(score):
    scores = [score(SINUS, beats=beats(*SINUS)), score([(20, "N")])]
    assert pool("both", scores).tallies[Measure.QRS].sensitivity_pct == pytest.approx(299 / 3)


TIMES = st.lists(st.floats(0, 5), max_size=30).map(sorted).map(np.array)


@given(TIMES, TIMES)
def test_matching_is_one_to_one_and_leaves_no_pair_that_could_match(reference, found):
    pairs = match(reference, found)
    assert len(set(pairs.values())) == len(pairs)
    assert all(abs(reference[i] - found[j]) <= MATCH_S + 1e-6 for i, j in pairs.items())
    spare = np.delete(reference, list(pairs))[:, None] - np.delete(found, list(pairs.values()))
    assert (np.abs(spare) > MATCH_S).all()
