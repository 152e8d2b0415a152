"""The screens that the unit puts up by itself: alarms, the self-test and switching off."""

from collections.abc import Mapping

from latido.domain.conditions import AlarmKind
from latido.domain.state import ActiveAlarm, Shutdown, UnitState
from latido.panel.advice import alarm_orders, alarm_title, concerns_heart
from latido.panel.canvas import OLED_SIZE, Canvas, Font
from latido.panel.home import electrode_guide
from latido.words.text import sentence_case


def alarm(
    canvas: Canvas, state: UnitState, active: ActiveAlarm, turn: int, *, offer_ok: bool = False
) -> None:
    """What has happened, what to do, and whether anyone has been told."""
    shown = active.alarm
    if shown.kind in (AlarmKind.LEAD_OFF, AlarmKind.UNREADABLE) and state.loose_leads and turn % 2:
        electrode_guide(canvas, state)
        return
    orders = alarm_orders(canvas, shown, state.unreadable)
    order = orders[turn % len(orders)]
    if shown.ended is not None:
        last = "panel.alarm.over"
    elif active.audible:
        last = "panel.silence"
    else:
        last = "panel.alarm.all_right" if offer_ok and turn % 2 else "panel.alarm.going_on"
    if shown.acknowledged is not None:
        told = canvas.say("panel.alarm.seen")
    elif active.delivered:
        told = canvas.say("panel.alarm.sent")
    else:
        told = canvas.say("panel.alarm.not_sent")
        if concerns_heart(shown) and shown.kind is not AlarmKind.TEST:
            last = "panel.alarm.call"
    if canvas.say("panel.technician") in orders:
        told = state.technician_phone or told
    canvas.notice(alarm_title(canvas, shown), order, told, canvas.say(last))


def waiting(canvas: Canvas) -> None:
    """Shown until the unit has sent a state, or an answer."""
    canvas.notice("Latido", canvas.say("panel.waiting"))


def stopped(canvas: Canvas, phone: str | None) -> None:
    """The main loop has stopped sending states."""
    canvas.notice(
        canvas.say("panel.power.stopped"),
        canvas.say("panel.technician"),
        phone or canvas.say("panel.not_monitoring"),
        canvas.say("panel.silence"),
    )


def switching_off(canvas: Canvas, why: Shutdown) -> None:
    """The last screen, which stays while the Pi halts."""
    canvas.notice(
        canvas.say(f"panel.power.{why}"),
        canvas.say(f"panel.power.{why}_order"),
        canvas.say("panel.not_monitoring"),
    )


def test_pattern(canvas: Canvas, chip: str) -> None:
    """A frame on the outermost pixels: under the wrong driver it is broken or shifted."""
    right, bottom = OLED_SIZE[0] - 1, OLED_SIZE[1] - 1
    canvas.may_wander = False
    canvas.pen.rectangle((0, 0, right, bottom), outline=255)
    for x in range(4, right - 4, 8):
        canvas.pen.rectangle((x, 4, x + 3, 7), fill=255)
        canvas.pen.rectangle((x + 4, bottom - 7, x + 7, bottom - 4), fill=255)
    canvas.centre(16, "Latido", Font.FIGURES)
    canvas.centre(38, chip.upper())


def self_test(canvas: Canvas, checks: Mapping[str, bool], phone: str | None) -> None:
    """The result of each check, failures first. After a failure the last line is the phone."""
    names = sorted(checks, key=checks.__getitem__)[:6]
    if all(checks.values()):
        canvas.banner(canvas.say("panel.self_test.passed"))
    else:
        canvas.banner(sentence_case(canvas.say("panel.technician").lower()))
        if phone:
            names = names[:4]
            canvas.centre(50, phone)
    for row, name in enumerate(names):
        result = canvas.say("panel.ok" if checks[name] else "panel.self_test.failed")
        canvas.row(13 + 8 * row, canvas.say(f"panel.self_test.{name}"), result, Font.SMALL)
