import io
import re
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from latido.domain.beat import Activity, Beat, Label
from latido.domain.conditions import EpisodeKind
from latido.domain.episode import Episode, Unreadable
from latido.domain.holter import Holter
from latido.domain.measurement import Measurement, PotassiumLevel
from latido.domain.patient import Patient, Symptom, SymptomKind
from latido.domain.signal import ArraySignal, Block, SignalInfo
from latido.report.pdf import style
from latido.report.pdf.contents import Contents
from latido.report.pdf.selection import ROW_S
from latido.report.pdf.text import BOLD, as_markup
from latido.report.review import ChosenStrip, EditedSummary, EpisodeEdit, Review
from latido.simulator.scenarios import scenario_signal
from latido.simulator.script import Heart, Stretch
from latido.words import say
from tests.support import rhythms
from tests.support.holters import AWKWARD_TEXT, eventful, scripted
from tests.support.pdfs import poppler, printed
from tests.support.rhythms import SINUS, with_rhythms


def of_samples(mv, **details):
    return Holter("made", ArraySignal(SignalInfo(360), Block.of(0, mv)), **details)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return printed(eventful(), tmp_path_factory.mktemp("report"))


@pytest.mark.parametrize(
    "words",
    [
        "Unreviewed",
        "Sun 1 Mar 2026, 12:58:00 CET",
        "Non-sustained ventricular tachycardia occurred once, for 3.0 s (10 beats)",
        "PVC shapes, as shares of the ventricular beats: 100 % (strip",
        "Pauses < 3 s 0 3–6 s 1 ≥ 6 s 0",
        "Longest pause 3.1 s 13:00:09",
        "AF burden 20 %",
        "Ventricular 13 3.4 % 3 0 0 1 10",
        "PR 240 ms, above 205 ms",
        "1 × Ventricular tachycardia (high)",
        "not a certified medical device",
    ],
)
def test_page_one_has_what_a_cardiologist_reads_first(report, words):
    assert words in report[0]


def test_every_section_is_there_and_every_page_is_numbered(report):
    for title in ("By hour", "event trends", "Interval and", "Poincaré", "Alarm log", "Strips"):
        assert title in " ".join(report[1:])
    for number, page in enumerate(report, 1):
        assert f"Page {number} of {len(report)}" in page


def test_the_diary_gives_the_rhythm_at_each_entry(report):
    assert re.search(r"13:01:20 Dizziness: mareo .{50,90} Atrial fibrillation", " ".join(report))


def test_names_and_symptoms_stay_text(report):
    assert 'Ñandú <b>O\'Test</b> & "Ωμέγα" Тест' in report[0]
    assert "测试" in report[0].replace(" ", "")
    assert AWKWARD_TEXT in report[0]


def test_right_to_left_names_are_drawn_from_the_right():
    assert as_markup("שלום") == "םולש"


@given(st.text(max_size=60) | st.text("<>&;/#b'\"\n\u05d0\u0645\u202e\u2066", max_size=30))
def test_any_text_makes_a_paragraph_with_no_markup_of_its_own(words):
    paragraph = style.text(words)
    assert not any(part.fontName == BOLD or part.link for part in paragraph.frags)
    assert paragraph.wrap(200, 1000)[0] <= 200


def test_every_extreme_has_a_strip_that_shows_it():
    holter = eventful()
    contents = Contents.of(holter, None)
    rate = contents.summary.heart_rate
    moments = {"minimum": rate.min_t, "maximum": rate.max_t, Label.VENTRICULAR: 60.1}
    for key, t in (moments | {episode: episode.start for episode in holter.episodes}).items():
        (strip,) = (strip for strip in contents.strips if key in strip.keys)
        assert any(row <= t <= row + ROW_S for row in strip.rows)


def test_a_millivolt_is_10_mm_and_a_second_25_mm_on_paper(tmp_path):
    mv = np.zeros(7 * 360)
    mv[720:1080] = 1.0
    printed(of_samples(mv), tmp_path)
    assert poppler("pdfimages", "-list", tmp_path / "out.pdf").count(b"\n") == 2
    image = Image.open(io.BytesIO(poppler("pdftoppm", "-r", 254, "-gray", tmp_path / "out.pdf")))
    ink = np.asarray(image)[:, 260:] < 70
    baseline = np.flatnonzero(ink.sum(axis=1) > 1300).max()
    plateau = baseline - 150 + ink[baseline - 150 : baseline - 20].sum(axis=1).argmax()
    assert baseline - plateau == pytest.approx(100, abs=2)
    assert ink[plateau].sum() == pytest.approx(250, abs=4)


def test_a_ten_second_strip_takes_one_page(tmp_path):
    (page,) = printed(scripted(Stretch(10)), tmp_path)
    assert "The whole recording" in page
    assert "start time is unknown" in page


def test_a_recording_with_nothing_readable_claims_nothing(tmp_path):
    flat = Episode(EpisodeKind.UNREADABLE, 0, 120, reason=Unreadable.FLAT)
    text = " ".join(printed(of_samples(np.zeros(120 * 360), episodes=[flat]), tmp_path))
    assert "No readable ECG" in text
    assert "no signal 2 min" in text
    assert "AF burden" not in text
    assert "Not detected" not in text


def test_an_unknown_gain_gives_no_millivolts(tmp_path):
    holter = scripted(Stretch(10))
    signal = ArraySignal(SignalInfo(360, None), holter.signal.read(0, 3600))
    (page,) = printed(replace(holter, signal=signal), tmp_path)
    assert "gain unknown" in page
    assert "mm/mV" not in page


def test_a_pacemaker_wearer_is_warned_about_capture(tmp_path):
    (page,) = printed(scripted(Stretch(10), patient=Patient(pacemaker=True)), tmp_path)
    assert "cannot judge a pacemaker's capture" in page


def test_potassium_is_marked_as_experimental(tmp_path):
    point = Measurement(
        30, potassium_mmol_l=6.1, potassium_level=PotassiumLevel.HIGH, potassium_extrapolated=True
    )
    point = replace(point, potassium_index=7.07)
    text = " ".join(printed(scripted(Stretch(70), measurements=[point]), tmp_path))
    assert re.search(r"against its median \(experimental\) % [\d: ]+ 80 90 100 110 120", text)
    assert "Potassium (experimental) mmol/L" in text
    assert "Potassium (experimental): 6.1 mmol/L, high, outside the calibrated range" in text


def test_a_long_study_shows_its_gap_and_both_of_the_hours_that_autumn_repeats(tmp_path):
    hour = 3600
    calm = scenario_signal("calm")
    calm.length = 40 * hour * 360
    holter = Holter(
        "long",
        calm,
        started=datetime(2026, 10, 24, 22, tzinfo=UTC),
        time_zone="Europe/Madrid",
        beats=[Beat(t, Label.NORMAL) for t in np.arange(0.5, 5 * hour, 1.5).tolist()],
        episodes=[Episode(EpisodeKind.UNREADABLE, 5 * hour, 40 * hour, reason=Unreadable.GAP)],
        symptoms=[Symptom("s", 30 * hour, SymptomKind.FAINTING)],
    )
    first, *rest = printed(holter, tmp_path)
    assert "Wear time 5 h of 40 h" in first
    assert "Sun 25 Oct 2026, 02:59:59 CEST was followed by 02:00:00 CET" in first
    assert re.search("02:00 CEST 100% 2,400 .* 02:00 CET 100% 2,400", " ".join(rest))
    assert "04:00 nothing readable for 20 h" in " ".join(rest)


def test_very_long_texts_still_leave_page_one_whole(tmp_path):
    holter = replace(
        eventful(),
        patient=Patient("W" * 500, "W" * 500, notes="note\n" * 100),
        symptoms=[
            Symptom("s", 9, SymptomKind.OTHER, text) for text in ("a\n" * 250, "\U000f0000" * 500)
        ],
    )
    assert "not a certified medical device" in printed(holter, tmp_path)[0]


def signed(**details):
    return Review(1, "scripted", reviewer="Test reader", **details)


def test_a_reviewed_report_is_recomputed_and_keeps_the_original(tmp_path):
    review = signed(conclusion="Artefact.", episodes=(EpisodeEdit(EpisodeKind.VT, 60, 63, None),))
    first, *rest = printed(eventful(), tmp_path, review)
    assert "Reviewed: by the reader" in first
    assert "Review by Test reader" in first
    assert "Ventricular 3 0.8 %" in first
    assert "Not detected: VT or VF" in first
    assert "(high, 1 overruled)" in first
    assert "Ventricular beats 13 3" in " ".join(rest)


@pytest.mark.parametrize("review", [Review(1, "scripted"), signed(draft=True)])
def test_an_unnamed_or_unfinished_review_is_a_draft_on_every_page(tmp_path, review):
    for page in printed(scripted(Stretch(20)), tmp_path, review):
        assert "scripted · Draft" in page
        assert "Reviewed" not in page


def test_a_review_of_a_part_does_not_pass_for_one_of_the_whole(tmp_path):
    first = printed(eventful(), tmp_path, signed(spans=((60, 120),)))[0]
    assert "Partly reviewed" in first
    assert "12:59:00 to 13:00:00 only" in first


def test_the_readers_summary_strips_and_dropped_findings_take_the_drafts_place(tmp_path):
    review = signed(
        summary=EditedSummary(0, 300, "My <b>own</b> words.\nA second line."),
        strips=(ChosenStrip(20, 34, "Look <i>here</i>"),),
        dropped=("first_degree_av_block",),
        conclusion="A long conclusion.\n" * 200 + "The end.",
    )
    first, *rest = printed(eventful(), tmp_path, review)
    assert "Summary My <b>own</b> words. A second line. Look <i>here</i> · strip 2" in first
    assert "First-degree" not in first
    assert "In full after this page" in first
    assert " ".join(rest).count("A long conclusion.") == 200
    assert "2 Look <i>here</i> · Chosen by the reader 12:58:20" in " ".join(rest)


def test_page_one_gives_the_order_and_the_rates_of_each_part_of_the_time(tmp_path):
    holter = with_rhythms(
        replace(SINUS, rate_bpm=90),
        SINUS,
        started=datetime(2026, 3, 1, 21, 59),
        patient=Patient(referrer="Ward <3>", indication="Fainted twice", medication="Sotalol"),
    )
    beats = [
        replace(b, activity=Activity.MOVING if b.t < 30 else Activity.REST) for b in holter.beats
    ]
    first = printed(replace(holter, beats=beats), tmp_path)[0]
    assert "Referred by: Ward <3> Indication: Fainted twice Medication: Sotalol" in first
    assert "Sinus only Day, 06–22 Night, 22–06 At rest Moving Mean, bpm 75 90 60 70 90" in first


def test_block_is_in_the_tables_the_trends_and_the_strips(tmp_path):
    first, *rest = printed(with_rhythms(SINUS, rhythms.TWO_TO_ONE, SINUS), tmp_path)
    assert "Second-degree AV block (2:1) · strip 1" in first
    assert re.search(r"\(2:1\) 1 32.0 s .* 20 blocked P waves", first)
    assert "▼" in first
    assert re.search(r"AV block From .* All 100% [^A-Z]* 21% 20 ", rest[0])
    assert "Blocked P waves each 10 s" in " ".join(rest)


def test_the_spanish_report_has_no_english_left(tmp_path):
    holter = eventful()
    reason = "a band of 7-25 Hz bends the waves"
    holter = replace(
        holter,
        patient=Patient(born=date(1958, 4, 2)),
        symptoms=[Symptom("s", 200, SymptomKind.DIZZINESS)],
        measurements=[replace(m, withheld={"qtc_bazett_ms": reason}) for m in holter.measurements],
        warnings=[say("study_warning.pruned", "en", hours="2")],
    )
    text = " ".join(printed(holter, tmp_path, language="es"))
    for words in ("dom 1 mar 2026", "2 abr 1958", "Pausa más larga 3,1 s", "banda de 7-25 Hz"):
        assert words in text
    assert say("study_warning.pruned", "es", hours="2") in text
    assert re.findall(r"\b(?:the|of|and|beats?|rate|strip|bpm|with|is|in)\b", text, re.I) == []


def test_a_rhythm_that_looks_like_af_is_given_no_burden_of_zero(tmp_path):
    first = printed(with_rhythms(Stretch(30, Heart.AF, 110), typical=rhythms.NO_P), tmp_path)[0]
    assert "as in atrial fibrillation" in first
    assert "AF burden – Ventricular" in first
