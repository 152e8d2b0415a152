import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from latido.domain.beat import Label
from latido.domain.conditions import EpisodeKind
from latido.domain.episode import Detail, Episode, Unreadable
from latido.domain.patient import Symptom, SymptomKind
from latido.report.figures import HolterFigures
from latido.report.narrative import narrate
from latido.simulator.script import BeatShape, Heart, Stretch
from latido.words import LANGUAGES, say
from tests.support import rhythms
from tests.support.rhythms import NO_P, NORMAL, SINUS, with_causes, with_rhythms

SHORT_VT = Stretch(3, Heart.VT, 180)
LONG_VT = Stretch(31, Heart.VT, 160)


def draft_summary(holter, language="en", dropped=()):
    return [sentence.text for sentence in narrate(HolterFigures.of(holter, language, dropped))]


def told(*parts, **details):
    return " ".join(draft_summary(with_rhythms(*parts, **details)))


def test_a_normal_recording_says_so_and_what_was_looked_for():
    assert draft_summary(with_rhythms(SINUS)) == [
        "The underlying rhythm is sinus. The rate averaged 60 bpm.",
        "There were no ectopic beats.",
        "Not detected: VT or VF, second- or third-degree block, pauses, AF or flutter, SVT.",
    ]


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (
            rhythms.TWO_TO_ONE,
            "block (2:1) occurred once, for 32.0 s. Its ventricular rate averaged 3",
        ),
        (rhythms.WENCKEBACH, "Second-degree AV block (Wenckebach) occurred once"),
        (
            rhythms.COMPLETE,
            "Complete heart block occurred once, for 2 min. Its ventricular rate averaged 38",
        ),
        (rhythms.FLUTTER, "flutter occurred once, for 1 min. That is 33.3 % of the readable time"),
        (rhythms.JUNCTIONAL, "Junctional rhythm occurred once"),
        (rhythms.IDIOVENTRICULAR, "Idioventricular rhythm occurred once, for 1 min 30 s."),
        (SHORT_VT, "Non-sustained ventricular tachycardia occurred once"),
        (LONG_VT, "Sustained ventricular tachycardia occurred once"),
    ],
)
def test_each_rhythm_is_named_after_the_underlying_one(part, words):
    first, second, *_ = draft_summary(with_rhythms(SINUS, part, SINUS))
    assert first == "The underlying rhythm is sinus. The sinus rate averaged 60 bpm."
    assert words in second


def test_the_most_urgent_comes_first_and_is_marked():
    parts = rhythms.AF, SHORT_VT, rhythms.WENCKEBACH, rhythms.TWO_TO_ONE, LONG_VT
    holter = with_rhythms(*(stretch for part in parts for stretch in (SINUS, part)), SINUS)
    sentences = narrate(HolterFigures.of(holter))[1:6]
    assert [(s.text.split(" occurred")[0], s.urgent) for s in sentences] == [
        ("Sustained ventricular tachycardia", True),
        ("Second-degree AV block (2:1)", True),
        ("Non-sustained ventricular tachycardia", False),
        ("Second-degree AV block (Wenckebach)", False),
        ("Atrial fibrillation", False),
    ]


def test_a_rhythm_that_fills_the_recording_is_the_underlying_one():
    assert told(rhythms.COMPLETE).startswith(
        "The underlying rhythm is complete heart block, for 100 % of the readable time. "
        "Its ventricular rate averaged 38 bpm"
    )


def test_doubt_between_vt_and_vf_names_both():
    doubt = Stretch(20, Heart.VF), EpisodeKind.VF, Detail.VT_OR_VF
    assert "Ventricular tachycardia or fibrillation occurred once" in told(SINUS, doubt, SINUS)


def test_recurrent_sinus_pauses_suggest_sinus_node_disease_unless_a_reader_drops_it():
    holter = with_causes(with_rhythms(SINUS, rhythms.PAUSING, SINUS), Detail.SINUS)
    pauses = "There were 3 pauses (sinus); the longest lasted 3.3 s."
    assert (
        draft_summary(holter)[1] == f"{pauses} Recurrent sinus pauses suggest sinus node disease."
    )
    assert draft_summary(holter, dropped={"sinus_node_disease"})[1] == pauses


def test_without_p_waves_neither_sinus_rhythm_nor_the_absence_of_block_is_claimed():
    text = told(SINUS, typical=NO_P)
    assert "cannot be named: P waves are absent or too small" in text
    assert "Not detected: VT or VF, pauses," in text


def test_a_qrs_that_comes_and_goes_is_a_second_shape_with_its_share():
    wide = replace(SINUS, shape=BeatShape(qrs_ms=170))
    assert "second QRS shape comes and goes, in about 25 %" in told(SINUS, wide, SINUS, SINUS)


def test_findings_of_the_waves_come_with_their_figures():
    text = told(SINUS, typical=replace(NORMAL, qrs_ms=150, pr_ms=240))
    assert "show wide QRS (150 ms) and first-degree AV block (PR 240 ms)." in text


def test_the_diary_is_set_against_the_rhythm_and_the_lost_signal():
    symptoms = [Symptom(f"{t}", t, SymptomKind.FAINTING) for t in (10, 100, 230)]
    holter = with_rhythms(SINUS, rhythms.AF, SINUS, SINUS, symptoms=symptoms)
    lost = Episode(EpisodeKind.UNREADABLE, 220, 240, reason=Unreadable.LEAD_OFF)
    assert draft_summary(replace(holter, episodes=[*holter.episodes, lost]))[-1] == (
        "The diary has 3 entries, with fainting. At the time there was atrial fibrillation "
        "(1 of 3). The ECG could not be read at 1 of 3."
    )


def test_the_summary_comes_in_spanish():
    first, second, *_ = draft_summary(with_rhythms(SINUS, rhythms.TWO_TO_ONE, SINUS), "es")
    assert first == "El ritmo de base es sinusal. La frecuencia sinusal media fue de 60 lpm."
    assert second.startswith("Bloqueo AV de segundo grado (2:1): un episodio, de 32,0 s.")
    assert second.endswith("20 ondas P no se condujeron.")


def test_what_the_first_release_never_looked_for_is_not_ruled_out():
    warning = say("study_warning.first_analyser", "en")
    assert told(SINUS, warnings=[warning]).endswith("Not detected: VT or VF, pauses, SVT.")


EPISODES = st.builds(
    lambda kind, start, length_s, bpm, beats: Episode(kind, start, start + length_s, bpm, beats),
    st.sampled_from(EpisodeKind),
    st.floats(0, 20),
    st.floats(0, 20),
    st.none() | st.floats(20, 300),
    st.none() | st.integers(1, 50),
)


@given(
    st.lists(EPISODES, max_size=5),
    st.text("NNSVPQ", max_size=40),
    st.sampled_from([NORMAL, NO_P]),
    st.sampled_from(LANGUAGES),
)
def test_any_beats_and_episodes_make_whole_sentences(episodes, labels, typical, language):
    holter = with_rhythms(replace(SINUS, duration_s=40), typical=typical)
    beats = [replace(beat, label=Label(k)) for beat, k in zip(holter.beats, labels, strict=False)]
    holter = replace(holter, beats=beats, episodes=sorted(episodes, key=lambda e: e.start))
    for sentence in draft_summary(holter, language):
        assert re.fullmatch(r"[A-Z][^{}]+\.", sentence)
        assert not re.search(r"\b(nan|inf|None)\b", sentence)


def test_block_is_never_both_reported_and_denied():
    assert told(rhythms.WENCKEBACH, typical=NO_P).startswith("The underlying rhythm is sinus.")
    holter = with_causes(with_rhythms(rhythms.PAUSING), Detail.AV_BLOCK)
    assert draft_summary(holter)[-1] == "Not detected: VT or VF, AF or flutter, SVT."


def test_a_run_that_lost_signal_breaks_is_given_no_count_of_beats():
    holter = with_rhythms(SINUS, LONG_VT, SINUS)
    lost = Episode(EpisodeKind.UNREADABLE, 70, 70.1, reason=Unreadable.NOISE)
    whole, broken = (
        draft_summary(replace(holter, episodes=[*holter.episodes, *more]))[1]
        for more in ([], [lost])
    )
    assert re.search(r"\(\d+ beats\)", whole)
    assert broken.endswith("Episodes whose beats could not be counted as a run: 1 of 1.")
