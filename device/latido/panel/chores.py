"""The menu, one press from the trace: "I'm OK", going out, the break and switching off.

It shares no list with the symptoms, so that no slip on the way to a chore can raise an alert.
"""

import math
from dataclasses import replace
from functools import partial

from latido.domain.command import (
    BREAK_S,
    BeginOuting,
    EndOuting,
    PauseStudy,
    ReportOk,
    ResumeStudy,
    ShutDown,
)
from latido.domain.state import Link, Phase, UnitState
from latido.panel.advice import concerns_heart
from latido.panel.canvas import Canvas, Font
from latido.panel.dialog import (
    NOT_DURING_ALARM,
    Dialog,
    MenuItem,
    Reaction,
    Situation,
    Transition,
    ask,
    menu,
    words,
)
from latido.panel.symptoms import mark
from latido.words import say_count

OK_OFFERED_S = 3600.0
OUTINGS_MIN = (30, 60, 120, 240, 480)
_BACK = MenuItem(words("panel.menu.back"), Transition)


class OkOffer:
    """Offers "I'm OK" for an hour after a heart alarm or an urgent symptom, until it is sent."""

    def __init__(self) -> None:
        self._state: UnitState | None = None
        self._cause_t = self._until = -math.inf

    def update(self, state: UnitState, now: float) -> None:
        """Take the unit's latest state."""
        before, self._state = self._state, state
        if before and before.study != state.study:
            self._cause_t = self._until = -math.inf
        causes = [active.alarm.raised for active in state.alarms if concerns_heart(active.alarm)]
        if state.urgent_symptom and state.urgent_symptom != (before and before.urgent_symptom):
            causes.append(state.t)
        if causes:
            self._cause_t, self._until = max(self._cause_t, *causes), now + OK_OFFERED_S

    def stands(self, now: float) -> bool:
        """Whether the menu should hold it."""
        if not self._state or self._state.link is Link.NONE or now >= self._until:
            return False
        return self._state.patient_ok_t is None or self._state.patient_ok_t < self._cause_t


def menu_page(state: UnitState, *, offer_ok: bool, high_alarm: bool) -> Dialog:
    """The list of chores, which a hold opens."""
    items = _chores(state, offer_ok=offer_ok, high_alarm=high_alarm)

    def draw(canvas: Canvas, _: Situation) -> None:
        canvas.banner(canvas.say("panel.menu.title"))
        for row, item in enumerate(items):
            canvas.text(0, 12 + 8 * row, item.name(canvas).replace("\n", " "), Font.SMALL)
        canvas.centre(52, canvas.say("panel.menu.open"))

    opened = menu(lambda canvas, _: canvas.say("panel.menu.title"), [*items, _BACK])
    # A hold that nothing follows may have been meant for a symptom, by someone who then fainted.
    opened = replace(opened, on_timeout=mark)
    return Dialog(draw, on_hold=partial(Transition, opened), lasts_s=5 if high_alarm else 10)


def _chores(state: UnitState, *, offer_ok: bool, high_alarm: bool) -> list[MenuItem]:
    """Whatever stops the monitoring comes last, out of reach of a stray hold."""

    def unless_alarm(reaction: Reaction) -> Reaction:
        return partial(Transition, NOT_DURING_ALARM) if high_alarm else reaction

    items = [MenuItem(words("panel.menu.ok"), ask(ReportOk(), _OK_SENT))] if offer_ok else []
    if state.phase is Phase.PAUSED:
        items.append(MenuItem(words("panel.menu.resume"), ask(ResumeStudy())))
    elif state.phase is Phase.RECORDING:
        if state.outing_left_s is None:
            items.append(MenuItem(words("panel.menu.go_out"), unless_alarm(_outing_lengths)))
        else:
            items.append(MenuItem(words("panel.menu.come_home"), ask(EndOuting())))
            items.append(MenuItem(words("panel.menu.stay_out"), unless_alarm(_outing_lengths)))
        pause = unless_alarm(ask(PauseStudy(BREAK_S, until_rhythm=True)))
        items.append(MenuItem(words("panel.menu.pause", minutes=round(BREAK_S / 60)), pause))
    switch_off = Dialog(_draw_switch_off, on_hold=ask(ShutDown()))
    return [*items, MenuItem(words("panel.menu.switch_off"), partial(Transition, switch_off))]


def _outing_lengths() -> Transition:
    items = [
        MenuItem(partial(_length, minutes=minutes), partial(_confirm_outing, minutes))
        for minutes in OUTINGS_MIN
    ]
    return Transition(menu(lambda canvas, _: canvas.say("panel.outing.how_long"), [*items, _BACK]))


def _length(canvas: Canvas, minutes: int) -> str:
    if minutes < 60:
        return canvas.say("panel.outing.minutes", minutes=minutes)
    return say_count("panel.outing.hours", canvas.language, minutes // 60)


def _confirm_outing(minutes: int) -> Transition:
    def draw(canvas: Canvas, _: Situation) -> None:
        canvas.notice(
            canvas.say("panel.outing.length", length=_length(canvas, minutes)),
            canvas.say("panel.outing.warning"),
            canvas.say("panel.outing.unless"),
            canvas.say("panel.menu.confirm"),
        )

    begun = Dialog(_draw_outing_begun, lasts_s=6)
    return Transition(Dialog(draw, on_hold=ask(BeginOuting(60 * minutes), begun)))


def _draw_outing_begun(canvas: Canvas, situation: Situation) -> None:
    state, footer = situation.state, []
    if state and state.clock_certain and state.outing_left_s is not None:
        time = f"{state.time_of(state.t + state.outing_left_s):%H:%M}"
        footer = [canvas.say("panel.outing.until", time=time)]
    canvas.notice(canvas.say("panel.menu.go_out"), canvas.say("panel.outing.begun"), *footer)


def _draw_ok_sent(canvas: Canvas, situation: Situation) -> None:
    linked = situation.state and situation.state.link is Link.UP
    canvas.notice(
        canvas.say("panel.answer.ok_title"),
        canvas.say("panel.answer.ok_sent" if linked else "panel.answer.ok_waits"),
        canvas.say("panel.close"),
    )


_OK_SENT = Dialog(_draw_ok_sent, lasts_s=6)


def _draw_switch_off(canvas: Canvas, _: Situation) -> None:
    canvas.notice(
        canvas.say("panel.power.warning"),
        canvas.say("panel.power.question"),
        canvas.say("panel.menu.confirm"),
    )
