"""What each page shows and to whom, with no browser."""

import base64
import itertools
import re
from datetime import timedelta
from html import unescape

import pytest

from latido.care.address.register import ContactRegister
from latido.care.answer.web import app, mirror
from latido.care.settings import NO_STUDY
from latido.care.view import StudyStanding
from latido.domain.conditions import Rhythm
from latido.domain.state import Shutdown
from latido.uplink.ecg import ecg_payload, split
from latido.uplink.payloads import encode
from latido.words import catalogue
from tests.support.relay_bench import FILE, KEY, configured
from tests.support.relay_inputs import ago, alarm, state, summary, symptom
from tests.support.relay_pages import PageBench
from tests.support.uplinks import ecg, unit_state

FORM = "application/x-www-form-urlencoded"
LIVE = {"heart_rate_bpm": 173, "rhythm": "af", "signal": "ok", "battery_pct": 64}


@pytest.fixture
def bench(tmp_path):
    bench = PageBench(tmp_path)
    yield bench
    bench.store.close()


def read(bench, name="physician", key=KEY):
    """The page's words."""
    response = bench.client.get(bench.link(name, key))
    assert response.status_code == 200
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def status(bench, link):
    return bench.client.get(link).status_code


def press(bench, name, key=KEY):
    """Send the page's first form, as a browser with no scripts would."""
    form = re.search(r"<form.*?</form>", bench.client.get(bench.link(name, key)).text, re.DOTALL)[0]
    fields = re.findall(r'name="(\w+)" value="(.*?)"', form)
    body = "&".join(f"{field}={value}" for field, value in fields)
    action = re.search(r'method="post" action="(.*?)"', form)[1]
    return bench.client.post(f"/{action}", data=body, content_type=FORM)


def packed(name, seconds=20):
    return encode(ecg_payload(name, ecg(seconds), unit_state(), send_name=False))


def test_a_link_opens_on_the_alarm_and_its_first_form_answers_it(bench):
    bench.send("alarm", alarm("loose", "lead_off", "low"))
    bench.send("alarm", alarm())
    bench.send("strip/a1", packed("a1"))
    page = bench.client.get(bench.link()).text
    assert 'href="tel:+005550100"' in page
    strip = bench.client.get("/" + unescape(re.search(r'<img src="(.*?)"', page)[1]))
    assert (strip.status_code, strip.mimetype) == (200, "image/png")
    for words in ("Test patient", "ventricular fibrillation", "1 Example Street", "I'm on it"):
        assert words in read(bench)
    assert bench.router.view(KEY).waiting
    assert press(bench, "relative").status_code == 303
    assert "relative is responding" in read(bench)
    assert "<form" not in bench.client.get(bench.link()).text


def test_an_old_page_cannot_answer_a_later_alarm(bench):
    bench.send("alarm", alarm())
    bench.send("alarm", alarm("a2", "asystole"))
    for _ in range(2):
        assert bench.client.post(f"{bench.link()}?alarm=a1").status_code == 303
    assert [waiting.id for waiting in bench.router.view(KEY).waiting] == ["a2"]


def test_an_answer_that_the_relay_has_not_taken_is_not_called_done(bench):
    bench.send("alarm", alarm())
    bench.deaf = True
    response = press(bench, "physician")
    assert (response.status_code, "has not been confirmed" in response.text) == (503, True)


def test_every_contact_gets_their_own_button_for_a_test_but_not_during_an_emergency(bench):
    bench.send("alarm", alarm(kind="test"))
    press(bench, "physician")
    assert "The test has reached you" in read(bench)
    assert "I got it" in read(bench, "neighbour")
    bench.send("alarm", alarm("a2"))
    assert "I'm on it" in read(bench, "neighbour")


@pytest.mark.parametrize(
    ("last", "ago_s", "words"),
    [
        (
            {},
            5,
            "173 beats a minute Irregular heartbeat (atrial fibrillation) Reading from 5 s ago",
        ),
        ({"outing_left_s": 900}, 5, "within reach for now"),
        ({}, 40, "The monitor is silent"),
        ({"shutdown": "battery"}, 40, "Its battery ran out"),
        ({"phase": "paused", "pause_left_s": 900}, 5, "On a break"),
        ({"outing_left_s": 900}, 60, "Out, and out of reach"),
        ({"outing_left_s": 50}, 60, "Late back from an outing"),
    ],
)
def test_only_a_fresh_reading_is_shown_and_otherwise_the_page_says_why(bench, last, ago_s, words):
    bench.send("state", state(**LIVE, **last), ago_s=ago_s)
    assert words in read(bench)
    assert ("173 beats" in read(bench)) == (ago_s == 5 and "phase" not in last)


@pytest.mark.parametrize("old", [{"time": ago(600)}, {"clock_certain": False}])
def test_a_retained_state_is_not_taken_for_a_fresh_one(bench, old):
    bench.send("state", state(**LIVE, **old), retained=True)
    assert "The monitor is silent" in read(bench)


def test_nothing_is_live_once_the_relay_or_its_broker_is_lost(bench, monkeypatch):
    def is_live():
        pages = [bench.link(), bench.link("technician", NO_STUDY)]
        found = {">173<" in bench.client.get(page).text for page in pages}
        assert found == {status(bench, "/health") == 200}
        return found.pop()

    bench.send("state", state(**LIVE))
    assert is_live()
    with monkeypatch.context() as patch:
        patch.setattr(mirror, "LOST_S", 0)
        assert not is_live()
    bench.has_broker = False
    bench.show()
    assert not is_live()


def test_every_rhythm_and_standing_has_words_and_none_says_that_all_is_well():
    keys = {f"{page}.rhythm.{rhythm}" for page in ("page", "ward") for rhythm in Rhythm}
    tables = ("page.standing", "page.why", "ward.standing")
    keys |= {
        f"{table}.{s}" for table in tables for s in StudyStanding if s is not StudyStanding.LIVE
    }
    keys |= {f"{table}.{why}" for table in ("notice.cause", "ward.shutdown") for why in Shutdown}
    words = " ".join(catalogue(language)[key] for key in keys for language in ("en", "es"))
    assert not re.search(r"\b(healthy|normal|fine|sano|bien)\b", words, re.IGNORECASE)


def test_summaries_fill_the_trend_and_a_gap_stays_a_gap(bench):
    for hours_ago, bpm in [(30, 200), (9, 55), (8, 60), (3, 95)]:
        bench.send("summary", summary(hours_ago, bpm))
    bench.send("state", state(heart_rate_bpm=80))
    assert "55–95 a minute" in read(bench)
    path = re.search(r'class="line" d="(.*?)"', bench.client.get(bench.link()).text)[1]
    assert path.count("M") == 3


def test_im_ok_shows_beside_the_alarm_and_does_not_answer_it(bench):
    bench.send("alarm", alarm(raised=ago(30)))
    bench.send("state", state(**LIVE, patient_ok=ago(10)))
    assert "the patient pressed “I'm OK”" in read(bench)
    assert "I'm on it" in read(bench)


def test_names_and_diary_text_stay_text(tmp_path):
    markup = "<b>{x}</b>{{ 7 * 7 }}'"
    bench = PageBench(tmp_path, configured(FILE.replace("Test patient", markup)))
    bench.send("symptom", symptom('"><b>', text=markup))
    bench.send("alarm", alarm("a2", kind="<b>", acknowledged=ago(), acknowledged_by=markup))
    for name, key in [("physician", KEY), ("technician", NO_STUDY)]:
        assert "<b>" not in bench.client.get(bench.link(name, key)).text
        assert markup in read(bench, name, key)


@pytest.mark.parametrize(
    ("topic", "valid"),
    [
        ("state", state(**LIVE, outing_left_s=60, pause_left_s=60, patient_ok=ago(), run="a")),
        ("alarm", alarm(kind="asystole", pause_s=5, count=2, rate_bpm=30, acknowledged_by="x")),
        ("symptom", symptom(text="x")),
        ("summary", summary(1)),
    ],
)
def test_no_odd_field_costs_the_relay_or_a_page(bench, caplog, topic, valid):
    huge = 10**30
    odd = [huge, -huge, 1e308, 10**9, "x" * 1999, "2999-12-31T23:59:59Z", "1970-01-01T00:00:00Z"]
    nested = [{"V": huge}, [alarm(schema=huge)]]
    for value, field in itertools.product([*odd, *nested], valid.keys() - {"study"}):
        bench.send(topic, valid | {"id": f"{field}{len(str(value))}"} | {field: value})
        assert status(bench, bench.link()) == 200
    assert status(bench, bench.link("technician", NO_STUDY)) == 200
    assert "could not handle" not in caplog.text


def test_a_link_shows_only_its_own_study_or_units(tmp_path):
    bench = PageBench(
        tmp_path, configured(FILE.replace("[[study]]", 'units = ["bed*"]\n[[study]]'))
    )
    for unit in ("bed1", "bed2", "cot1"):
        bench.send("alarm", alarm(f"of-{unit}"), unit=unit)
        bench.send(f"strip/of-{unit}", packed(unit), unit=unit)
    own, board = bench.link("relative"), bench.link("technician", NO_STUDY)
    assert [status(bench, f"{own}/strip.png?of=of-bed{n}") for n in (1, 2)] == [200, 404]
    assert board[1:] not in bench.client.get(own).text
    assert re.findall(r"bed\d|cot\d", read(bench, "technician", NO_STUDY))[::2] == ["bed1", "bed2"]
    other = bench.link("technician", ("bed2", "s1"))
    wrong = [other[:11] + own[11:], own[:-1], own.upper(), own[:-1] + "ñ", "/", f"{own}/ecg"]
    wrong.append(bench.link("technician", ("cot1", "s1")))
    assert [status(bench, link) for link in wrong] == [404] * len(wrong)
    assert bench.client.post(board, data={"unit": "cot1", "study": "s1"}).status_code == 404
    bench.client.post(own, data={"unit": "bed2", "study": "s1", "alarm": "of-bed2"})
    assert all(bench.router.view((unit, "s1")).waiting for unit in ("bed1", "bed2", "cot1"))


@pytest.mark.parametrize(
    "end", [("state", state(phase="finished")), ("state", state(study="s2")), ("status", b"")]
)
def test_links_die_with_their_study_also_after_a_restart(bench, end):
    bench.send("state", state())
    bench.send("alarm", alarm())
    press(bench, "relative")
    links = [bench.link("relative"), bench.link("technician")]
    assert [status(bench, link) for link in links] == [200, 200]
    bench.send(*end)
    bench.restart()
    bench.show()
    assert [status(bench, link) for link in links] == [404, 404]


def test_an_emergency_left_waiting_by_a_finished_study_can_still_be_answered(bench, monkeypatch):
    bench.send("symptom", symptom(kind="dizziness"))
    bench.send("alarm", alarm())
    bench.send("state", state(phase="finished"))
    assert "dizziness" not in read(bench)
    press(bench, "relative")
    assert "relative is responding" in read(bench)
    monkeypatch.setattr(mirror, "AFTER_LAST_ANSWER", timedelta(0))
    assert status(bench, bench.link()) == 404


def test_a_link_dies_when_its_holder_is_removed_or_it_is_replaced(bench):
    before = {
        name: bench.link(name) for name in ("relative", "physician", "neighbour", "technician")
    }
    register = ContactRegister()
    register.replace_link(KEY, "physician")
    register.replace_link(NO_STUDY, "technician")
    bench.directory.load(configured(FILE.replace('name = "relative"', 'name = "son"')), register)
    bench.show()
    assert [status(bench, link) for link in before.values()] == [404, 404, 200, 404]
    assert status(bench, bench.link("physician")) == 200


def test_the_board_has_the_worst_first_and_its_first_form_answers_that(bench):
    bench.send("state", state(**LIVE), unit="bed0")
    bench.send("state", state(), unit="bed2", ago_s=60)
    bench.send("symptom", symptom(), unit="bed3")
    assert list(dict.fromkeys(re.findall(r"bed\d", read(bench, "technician", NO_STUDY)))) == [
        *("bed3", "bed2", "bed0")
    ]
    press(bench, "technician", NO_STUDY)
    assert bench.sent("command")[-1]["alarm_id"] == "y1"
    assert not bench.router.view(("bed3", "s1")).waiting


def test_a_physician_gets_the_last_hour_in_the_viewer_only_by_asking(bench):
    bench.send("state", state())
    address = f"{bench.link()}/ecg"
    assert "Fetch it" in bench.client.get(address).text
    bench.show()
    assert not bench.sent("command")
    assert "Fetching it" in bench.client.post(address, follow_redirects=True).text
    bench.show()
    (command,) = bench.sent("command")
    parts = split(packed(command["id"], 30))
    for number, part in enumerate(parts, 1):
        reply = {"id": command["id"], "ok": True, "part": number, "parts": len(parts)}
        bench.send("reply", reply | {"data": base64.b64encode(part).decode()})
    viewer = bench.client.get(address)
    assert "Test patient" in viewer.text
    assert "'unsafe-inline'" in viewer.headers["Content-Security-Policy"]


def test_past_its_rate_a_link_is_refused_but_can_still_answer(bench, monkeypatch):
    monkeypatch.setattr(app, "MAX_PER_SECOND", 0)
    bench.send("alarm", alarm())
    refusal = bench.client.get(bench.link())
    assert (refusal.status_code, refusal.headers["Retry-After"]) == (429, "5")
    assert bench.client.post(bench.link()).status_code == 303
    assert not bench.router.view(KEY).waiting


def test_a_token_stays_out_of_referrers_caches_and_the_log_of_a_failure(bench, monkeypatch, caplog):
    headers = bench.client.get(bench.link()).headers
    assert (headers["Referrer-Policy"], headers["Cache-Control"]) == ("no-referrer", "no-store")
    monkeypatch.setattr(app, "follow_page", lambda *_: 1 / 0)
    assert status(bench, bench.link()) == 500
    assert "ZeroDivisionError" in caplog.text
    assert bench.link()[1:] not in caplog.text
