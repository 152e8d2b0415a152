"""The unit's main loop: read samples, judge them, and tell the panel and the uplink."""

import logging
import math
import os
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from latido import __version__
from latido.analysis.analyser import Analyser
from latido.config import Config
from latido.domain.alarm import AlarmChange, AlarmState
from latido.domain.conditions import AlarmKind
from latido.domain.episode import Unreadable
from latido.domain.errors import RefusedError
from latido.domain.patient import Symptom
from latido.domain.signal import UNIT_RATE_HZ, Block, SampleFlag, millivolts
from latido.domain.state import ActiveAlarm, Figures, Link, Shutdown, UnitState
from latido.domain.summary import Summary
from latido.domain.update import Update
from latido.pi import find_undervoltage_flag, is_undervolted
from latido.service import notify
from latido.store.records import LogKind
from latido.store.resume import StudyHistory
from latido.unit.battery import Battery
from latido.unit.guard import guarded
from latido.unit.opening import open_or_begin
from latido.unit.parts import UnitParts
from latido.unit.status import AlarmTest, Status
from latido.unit.storage import StorageWatch
from latido.unit.strips import StripCutter
from latido.unit.study import Outgoing, Study

log = logging.getLogger(__name__)

_READ_TIMEOUT_S = 0.5
_TICK_S = 1.0
_FIGURES_S = 20.0
# In real seconds: how often a fast replay shows its state and works out its figures.
_SHOW_GAP_S = 0.2
_FIGURES_GAP_S = 2.0
_BUSY_S = 10.0
_HUNG_S = 5.0
_NOTHING = Update(0.0, 0.0, unreadable=Unreadable.GAP)
_SELF_TEST_S = 2.0
_LAST_STRIPS_S = 2.0


class Unit:
    """One thread runs the loop. Others act on the study between its turns, through `turn`."""

    def __init__(self, config: Config, parts: UnitParts) -> None:
        self.config = config
        self.parts = parts
        self._clock = parts.clock
        history = open_or_begin(config)
        self._study = Study(config, parts.frontend.info, self._clock, history)
        self._storage = StorageWatch(parts.outbox, self._study, history)
        self._strips = StripCutter(parts.uplink)
        self._lock = threading.Lock()
        self._run = secrets.token_hex(6)
        self._monitored_s = 0.0
        self._stepped_at = self._clock.monotonic()
        self._test_alarm_id: str | None = None
        self._shutdown: Shutdown | None = None
        self._closed = False
        self._battery = Battery(config.battery)
        self._undervoltage_flag = find_undervoltage_flag()
        self._undervolted = False
        self._loose_leads = 0
        self._figures = Figures()
        self._ticked = self._figured = -math.inf
        self._shown_at = self._figured_at = -math.inf

    def self_test(self) -> dict[str, bool]:
        """What the panel shows at power-on. Models that do not load stop the unit here."""
        Analyser(self.parts.frontend.info, self.config.analysis)
        return {
            "adc": self.parts.frontend.health().fault is None,
            "models": True,
            "storage": self._study.save(_SELF_TEST_S) and self._storage.fault() is None,
        }

    def run(self) -> Shutdown:
        """Monitor until told to stop, the battery is empty or a replay ends."""
        notify("READY=1")
        try:
            while self._shutdown is None:
                self._step()
            return self._shutdown
        finally:
            notify("STOPPING=1")
            with self._lock:
                self._closed = True
                self._storage.close(self._shutdown or "error")
                self._publish()
            self._strips.close(_LAST_STRIPS_S)

    def stop(self, reason: Shutdown) -> None:
        """Ask the loop to end. Safe from any thread, and from a signal handler."""
        self._shutdown = self._shutdown or reason

    @contextmanager
    def turn(self) -> Iterator[Study]:
        """Have the study to oneself for a moment. What comes of it is published at once."""
        with self._held() as study:
            yield study
            self._publish()

    def switch_study(self, history: StudyHistory) -> None:
        """Finish the open study, and record into this one from now on."""
        with self.turn() as old:
            old.finish()
            self._publish()
            self._study = Study(self.config, self.parts.frontend.info, self._clock, history)
            self._storage.switch_to(self._study)
            self._figures = Figures()

    def status(self) -> Status:
        """How the unit and its parts stand. Asking publishes nothing."""
        with self._held() as study:
            self._refigure()
            return Status(
                version=__version__,
                pid=os.getpid(),
                state=self._state(),
                patient=study.header.patient,
                frontend=self.parts.frontend.health(),
                panel=self.parts.panel.health(),
                motion_fault=self.parts.motion.fault if self.parts.motion else None,
                storage_fault=self._storage.fault(),
                undervoltage=self._undervolted,
                relays=self.parts.uplink.relays.alive(),
                alarm_test=self._alarm_test(),
                damage=self._storage.damage(),
                hung=self._is_hung(),
                study_file=study.header.id,
            )

    @contextmanager
    def _held(self) -> Iterator[Study]:
        if not self._lock.acquire(timeout=_BUSY_S):
            raise RefusedError("the unit is not responding; restart the latido service")
        try:
            if self._closed:
                raise RefusedError("the unit is shutting down; try again once it has started")
            yield self._study
        finally:
            self._lock.release()

    def _alarm_test(self) -> AlarmTest | None:
        uplink, test = self.parts.uplink, self._test_alarm_id
        return AlarmTest(test, uplink.delivered(test), uplink.relays.receipts()) if test else None

    def _is_hung(self) -> bool:
        return not self._closed and self._clock.monotonic() - self._stepped_at > _HUNG_S

    def _step(self) -> None:
        self._study.pace_disk(live=self._clock.live)
        try:
            block = self.parts.frontend.read(_READ_TIMEOUT_S)
        except EOFError:
            self.stop(Shutdown.REPLAY_ENDED)
            return
        with self._lock:
            self._stepped_at = self._clock.monotonic()
            if block is None:
                self._wait()
            else:
                self._take(block)
            due = self._clock.t - self._ticked >= _TICK_S
            if due:
                self._tick()
            rested = self._clock.live or time.monotonic() - self._shown_at >= _SHOW_GAP_S
            if self._study.outgoing or (due and rested):
                self._publish()
                # Fed from here alone, so that a loop that hangs anywhere is restarted.
                notify("WATCHDOG=1")
                self._refigure_if_stale()

    def _take(self, block: Block) -> None:
        self.parts.panel.trace(millivolts(block, self.parts.frontend.info))
        self._clock.count(block.stop)
        self._loose_leads = int(block.flags[-1]) & SampleFlag.LEAD_OFF
        self._study.take(block, self.parts.motion.activity() if self.parts.motion else None)
        if self._study.latest is not None:
            self._monitored_s += len(block.values) / UNIT_RATE_HZ

    def _wait(self) -> None:
        self._clock.carry_on()
        if self._clock.lost:
            self._loose_leads = 0
            self._study.interrupt()

    def _tick(self) -> None:
        self._ticked = self._clock.t
        self._clock.follow_host(self.parts.uplink.relays.clock_error_s)
        health = self.parts.frontend.health()
        self._check_power(health.battery_v)
        faults = {
            AlarmKind.LEAD_OFF: self._loose_leads,
            AlarmKind.FRONTEND_LOST: self._clock.lost or health.fault,
            AlarmKind.BATTERY_LOW: self._battery.low,
            AlarmKind.STORAGE: self._storage.is_alarming(self._clock.t),
            AlarmKind.PANEL_FAULT: self._failed_parts(),
            # Seconds of a fast replay pass before any broker could have answered.
            AlarmKind.LINK_LOST: self._clock.live and self.parts.uplink.link() is Link.DOWN,
        }
        self._study.tick({kind for kind, present in faults.items() if present})

    def _check_power(self, volts: float | None) -> None:
        if self._clock.live:
            self._battery.update(self._clock.t, volts)
            if self._battery.empty:
                self.stop(Shutdown.BATTERY)
            was, self._undervolted = self._undervolted, is_undervolted(self._undervoltage_flag)
            if self._undervolted and not was:
                self._study.note(LogKind.UNDERVOLTAGE)

    def _failed_parts(self) -> tuple[str, ...]:
        return tuple(part for part, fault in self.parts.panel.health().items() if fault)

    def _publish(self) -> None:
        # A command must not make a hung unit look alive, on its screen or to the relay.
        state, alive = self._state(), not self._is_hung()
        if alive:
            self.parts.panel.show(state)
        for item in self._study.take_outgoing():
            with guarded(f"sending a {type(item).__name__}"):
                self._send(item, state)
        if alive:
            self.parts.uplink.send_state(state)
            self._shown_at = time.monotonic()

    def _refigure_if_stale(self) -> None:
        stale = self._clock.t - self._figured >= _FIGURES_S
        if stale and self._shown_at - self._figured_at >= _FIGURES_GAP_S:
            self._refigure()
            self._figured, self._figured_at = self._clock.t, self._shown_at

    def _refigure(self) -> None:
        with guarded("working out the panel's figures"):
            self._figures = self._study.figures()

    def _send(self, item: Outgoing, state: UnitState) -> None:
        uplink = self.parts.uplink
        match item:
            case AlarmChange(change, alarm):
                if alarm.kind is AlarmKind.TEST and change is AlarmState.RAISED:
                    self._test_alarm_id = alarm.id
                    uplink.relays.expect_receipts(alarm.id)
                uplink.send_alarm(item, state)
                log.warning("%s alarm %s: %s (%s)", alarm.priority, change, alarm.kind, alarm.id)
            case Summary():
                uplink.send_summary(item, state)
            case Symptom():
                uplink.send_symptom(item, state)
            case _:
                self._strips.order(item, state)

    def _state(self) -> UnitState:
        study, uplink = self._study, self.parts.uplink
        now, patient, wearer = study.time.now, study.header.patient, study.wearer
        latest = _NOTHING if study.latest is None or self._is_hung() else study.latest
        return UnitState(
            unit=self.config.unit.id,
            study=study.header.continues or study.header.id,
            t=now,
            time=study.time.local(now),
            clock_certain=self._clock.certain,
            phase=study.phase,
            pause_left_s=study.pause.ends - now if study.pause else None,
            language=patient.language or self.config.unit.language,
            patient_name=patient.name,
            heart_rate_bpm=latest.heart_rate_bpm,
            rhythm=latest.rhythm,
            unreadable=latest.unreadable,
            loose_leads=SampleFlag(self._loose_leads) or None,
            inverted=latest.inverted,
            alarms=tuple(
                ActiveAlarm(active.alarm, active.audible, uplink.delivered(active.alarm.id))
                for active in study.active_alarms()
            ),
            urgent_symptom=wearer.urgent_symptom,
            symptom_seen_by=wearer.symptom_seen_by,
            patient_ok_t=wearer.ok_t,
            outing_left_s=wearer.outing.ends - now if wearer.outing else None,
            link=uplink.link(),
            owed=uplink.owed(),
            battery_pct=self._battery.percent,
            failed_parts=self._failed_parts(),
            technician_phone=self.config.unit.technician_phone,
            run=self._run,
            running_s=self._clock.t,
            monitored_s=self._monitored_s,
            storage_ok=self._storage.fault() is None,
            storage_free_mb=study.free_mb,
            shutdown=self._shutdown,
            figures=self._figures,
        )
