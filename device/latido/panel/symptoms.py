"""What a hold does: it marks the ECG at once, and then offers a name for the mark."""

import math
from functools import partial

from latido.alarms.wording import symptom_name
from latido.domain.command import MarkEcg, NameMark
from latido.domain.patient import NAMED_SYMPTOMS, SymptomKind
from latido.domain.state import Link, Phase
from latido.panel.canvas import Canvas
from latido.panel.dialog import Dialog, MenuItem, Situation, Transition, ask, menu, words
from latido.words.text import sentence_case

CANCEL_S = 5.0
"""How long an urgent symptom waits to be cancelled."""

_TITLES = {None: "marking", True: "marked", False: "not_marked"}


def mark() -> Transition:
    """Mark the ECG, so that it is kept even if the wearer can do no more."""
    return Transition(_symptom_list(0), MarkEcg())


def emergency(kind: SymptomKind, *, stored: bool) -> Dialog:
    """The order to call an ambulance: chest pain and fainting need one whatever the ECG shows."""

    def draw(canvas: Canvas, situation: Situation) -> None:
        state, told = situation.state, "panel.symptom.even_so"
        if stored and state and state.symptom_seen_by:
            told = "panel.alarm.seen"
        elif not (stored and state and state.link is Link.UP):
            told = "panel.alarm.not_sent"
        order = canvas.say("panel.ambulance")
        canvas.notice(_name(canvas, kind), order, canvas.say(told), canvas.say("panel.close"))

    def stay() -> Transition:
        return Transition(emergency(kind, stored=stored))

    return Dialog(draw, on_hold=stay, lasts_s=600, urgent=True)


def _symptom_list(place: int) -> Dialog:
    def title(canvas: Canvas, situation: Situation) -> str:
        on_break = situation.state and situation.state.phase is Phase.PAUSED
        marked = None if on_break and situation.marked else situation.marked
        return canvas.say(f"panel.symptom.{_TITLES[marked]}")

    items = [MenuItem(partial(_name, kind=kind), partial(_choose, kind)) for kind in NAMED_SYMPTOMS]
    return menu(title, [*items, MenuItem(words("panel.menu.back"), Transition)], place)


def _choose(kind: SymptomKind) -> Transition:
    return Transition(_countdown(kind)) if kind.urgent else ask(NameMark(kind), _noted(kind))()


def _countdown(kind: SymptomKind) -> Dialog:
    """Only a short press cancels it, so that falling on the button does not."""

    def draw(canvas: Canvas, situation: Situation) -> None:
        left = canvas.say("panel.symptom.countdown", seconds=math.ceil(situation.left_s))
        canvas.notice(_name(canvas, kind), left, canvas.say("panel.symptom.cancel"))

    # The advice waits for no answer, and stands even if the diary cannot be written.
    send = partial(Transition, emergency(kind, stored=False), NameMark(kind))
    return Dialog(
        draw,
        on_press=lambda: Transition(_symptom_list(NAMED_SYMPTOMS.index(kind))),
        on_hold=send,
        on_timeout=send,
        lasts_s=CANCEL_S,
        urgent=True,
        counts_down=True,
    )


def _noted(kind: SymptomKind) -> Dialog:
    def draw(canvas: Canvas, _: Situation) -> None:
        canvas.notice(_name(canvas, kind), canvas.say("panel.symptom.noted"))
        canvas.centre(42, canvas.say("panel.symptom.if_worse"))

    return Dialog(draw, lasts_s=6)


def _name(canvas: Canvas, kind: SymptomKind) -> str:
    return sentence_case(symptom_name(kind, canvas.language))
