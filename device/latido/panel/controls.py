"""What the panel shows and sounds, from the unit's state and the button. It reads no clock."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from latido.domain.alarm import Priority
from latido.domain.command import Command, Silence
from latido.domain.state import Phase, Shutdown, UnitState
from latido.panel import notices, patterns, symptoms
from latido.panel.attention import HUSH_S, Attention
from latido.panel.canvas import Scene
from latido.panel.chores import OkOffer, menu_page
from latido.panel.conversation import Conversation
from latido.panel.dialog import Transition
from latido.panel.display import Brightness
from latido.panel.home import electrode_guide, home, shows_trace
from latido.panel.pages import PAGES
from latido.panel.patterns import Colour, Pattern
from latido.panel.settings import PanelSettings

HOLD_S = 1.0
STALE_S = 15.0
"""With no state from the unit for this long, the panel says that the monitor has stopped."""
TURN_S = 3.0
"""How long each of an alarm's orders stays on the screen."""
PATTERN_S = 2.0
PASSED_S = 2.0
FAILED_S = 60.0
GUIDE_S = 2.0


class Controls:
    """The panel's state. Every method takes the time, in seconds of any steady clock."""

    def __init__(self, settings: PanelSettings, checks: Mapping[str, bool], now: float) -> None:
        self.state: UnitState | None = None
        self._settings = settings
        self._checks = checks
        self._attention = Attention()
        self._conversation = Conversation()
        self._ok_offer = OkOffer()
        self._page = 0
        self._heard = self._woken = self._alarm_began = now
        self._pattern_until = now + PATTERN_S
        self._results_until = self._pattern_until + (PASSED_S if all(checks.values()) else FAILED_S)
        self._stale_hushed_until = -math.inf
        self._hold_at = math.inf
        self._press_spent = True

    def update(self, state: UnitState, now: float) -> None:
        """Take the unit's latest state."""
        if self.state and state.phase is not self.state.phase:
            self._wake(now)
        self._ok_offer.update(state, now)
        known = self.state.urgent_symptom if self.state else None
        self.state, self._heard, self._stale_hushed_until = state, now, -math.inf
        if self._attention.update(state.alarms):
            self._wake(now)
            self._alarm_began = now
            dialog = self._conversation.dialog(now)
            if self._attention.high() or not (dialog and dialog.urgent):
                self._conversation.interrupt(now)
        # It may have been noted by command, with nobody at the button.
        if (symptom := state.urgent_symptom) and symptom != known:
            dialog = self._conversation.dialog(now)
            if not self._attention.high() or (dialog and dialog.urgent):
                self._wake(now)
                self._conversation.interrupt(now)
                stored = symptoms.emergency(symptom.kind, stored=True)
                self._conversation.follow(Transition(stored), now)

    def button_down(self, now: float) -> None:
        """Silence acts on the way down, so that it is the same for a press and for a hold."""
        dialog, dark = self._conversation.dialog(now), self.brightness(now) is None
        sounding = self._attention.sounding(now) is not None or self._stale_sounds(now)
        showing = None if dark or dialog else self._attention.claiming(now)
        # A high alarm that goes on cannot be set aside, so a second press leads to the menu.
        stays = showing and showing is self._attention.high() and showing.alarm.ended is None
        spent = dark or sounding or (showing and not stays) or now < self._results_until
        self._press_spent = bool(spent) and not (dialog and dialog.counts_down)
        self._wake(now)
        self._conversation.extend(now)
        self._hold_at = now + HOLD_S
        self._pattern_until = self._results_until = -math.inf
        if sounding or showing:
            self._attention.press(now)
            self._stale_hushed_until = now + HUSH_S
            self._conversation.commands.append(Silence())

    def button_up(self, now: float) -> None:
        """A short press that has done nothing yet moves the dialog on, or turns the page."""
        spent, self._hold_at, self._press_spent = self._press_spent, math.inf, True
        if spent:
            return
        high_alarm = self._attention.high() is not None
        if dialog := self._conversation.dialog(now):
            self._conversation.follow(dialog.on_press(), now)
        elif self.state and (high_alarm or self._page == 0):
            # The menu's page covers the first page of figures, which a press uncovers.
            self._page = 1
            page = menu_page(self.state, offer_ok=self._ok_offer.stands(now), high_alarm=high_alarm)
            self._conversation.follow(Transition(page), now)
        else:
            self._page = (self._page + 1) % (1 + len(PAGES))

    def advance(self, now: float) -> None:
        """Let time pass. A hold acts once, without waiting for the release."""
        if self._conversation.time_out(now):
            self._page, self._press_spent = 0, True
        if now >= self._hold_at:
            self._page, self._hold_at, self._press_spent = 0, math.inf, True
            dialog = self._conversation.dialog(now)
            self._conversation.follow(((dialog and dialog.on_hold) or symptoms.mark)(), now)

    def take_commands(self) -> list[Command]:
        """What the wearer has asked of the unit since the last call."""
        commands, self._conversation.commands = self._conversation.commands, []
        return commands

    def answered(self, command: Command, now: float, *, ok: bool) -> None:
        """Take the unit's answer to a command."""
        self._conversation.answered(command, now, ok=ok)

    def scene(self, now: float) -> Scene:
        """What belongs on the screen, the most pressing first."""
        state, claiming = self.state, self._attention.claiming(now)
        if why := self.switching_off:
            return partial(notices.switching_off, why=why)
        if dialog := self._conversation.scene(state, now):
            return dialog
        if not self._attention.high() and (own := self._own_scene(now)):
            return own
        if state is None:
            return notices.waiting
        offer_ok = self._ok_offer.stands(now)
        if claiming:
            turn = int((now - self._alarm_began) / TURN_S)
            return partial(
                notices.alarm, state=state, active=claiming, turn=turn, offer_ok=offer_ok
            )
        if now < self._results_until + GUIDE_S:
            return partial(electrode_guide, state=state)
        if self._page:
            page = PAGES[self._page - 1]
            return lambda canvas: page(canvas, state)
        return partial(home, state=state, after_alarm=offer_ok)

    def is_tracing(self, now: float) -> bool:
        """Whether new samples would change the picture."""
        covered = self._conversation.dialog(now) or self._attention.claiming(now) or self._page
        lit = self.brightness(now) is not None
        return lit and not covered and self.state is not None and shows_trace(self.state)

    @property
    def switching_off(self) -> Shutdown | None:
        """Why the Pi is about to halt, if it is."""
        why = self.state.shutdown if self.state else None
        return why if why and why.powers_off else None

    def brightness(self, now: float) -> Brightness | None:
        """How bright the screen should be; None for dark."""
        idle_s = now - self._woken
        if self._attention.high() or self._conversation.dialog(now) or self.switching_off:
            return Brightness.FULL
        wanted = self._attention.sounding(now) or self._stale(now) or now < self._results_until
        if not wanted and 0 < self._settings.blank_after_s <= idle_s:
            return None
        return Brightness.FULL if idle_s < self._settings.dim_after_s else Brightness.DIM

    def light(self, now: float) -> Pattern[Colour]:
        """The LED follows the most urgent alarm, silenced or not."""
        state, alarms = self.state, self._attention.alarms
        if self._stale(now) and not self._attention.high():
            return patterns.LIGHTS[Priority.MEDIUM]
        if alarms:
            return patterns.LIGHTS[alarms[0].alarm.priority]
        if now < self._pattern_until:
            return patterns.LAMP_TEST
        reading = state and state.heart_rate_bpm is not None and not state.unreadable
        if state and reading and state.phase is Phase.RECORDING and not state.shutdown:
            return patterns.MONITORING
        return patterns.NOT_MONITORING

    def sound(self, now: float) -> Pattern[bool]:
        """The buzzer follows the most urgent alarm that is audible."""
        sounding = self._attention.sounding(now)
        if self._stale_sounds(now) and not (sounding and sounding is self._attention.high()):
            return patterns.SOUNDS[Priority.MEDIUM]
        if sounding:
            return replace(patterns.SOUNDS[sounding.alarm.priority], cause=sounding.alarm.id)
        if (dialog := self._conversation.dialog(now)) and dialog.counts_down:
            return patterns.COUNTDOWN
        if now < self._pattern_until:
            return patterns.SOUND_TEST
        return patterns.SOUNDS[Priority.MEDIUM] if self._failure_shown(now) else patterns.SILENT

    def next_change(self, now: float) -> float:
        """When time alone will next change something."""
        moments = [
            self._hold_at,
            self._conversation.next_change(now),
            self._pattern_until,
            self._results_until,
            self._results_until + GUIDE_S,
            self._heard + STALE_S,
            self._stale_hushed_until,
            self._attention.hushed_until,
            self._woken + self._settings.dim_after_s,
            self._woken + self._settings.blank_after_s,
        ]
        if self._attention.high():
            moments.append(now + TURN_S - (now - self._alarm_began) % TURN_S)
        return min((moment for moment in moments if moment > now), default=math.inf)

    def _wake(self, now: float) -> None:
        if self.brightness(now) is None:
            self._page = 0
        self._woken = now

    def _own_scene(self, now: float) -> Scene | None:
        """What the panel has to say without the unit: that it has stopped, or the self-test."""
        phone = self.state.technician_phone if self.state else None
        if self._stale(now):
            return partial(notices.stopped, phone=phone)
        if now < self._pattern_until:
            return partial(notices.test_pattern, chip=self._settings.oled)
        if now < self._results_until:
            return partial(notices.self_test, checks=self._checks, phone=phone)
        return None

    def _stale(self, now: float) -> bool:
        return now >= self._heard + STALE_S and not self.switching_off

    def _stale_sounds(self, now: float) -> bool:
        return self._stale(now) and now >= self._stale_hushed_until

    def _failure_shown(self, now: float) -> bool:
        return now < self._results_until and not all(self._checks.values())
