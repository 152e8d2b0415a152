"""The open study: samples, faults and commands in; alarms, summaries, symptoms and strips out."""

import logging
import math
import secrets
from collections.abc import Set
from dataclasses import replace

from latido.alarms.engine import AlarmEngine
from latido.config import Config
from latido.domain.alarm import AlarmChange, AlarmState, Priority
from latido.domain.beat import Activity
from latido.domain.conditions import AlarmKind
from latido.domain.episode import Episode
from latido.domain.errors import RefusedError
from latido.domain.holter import Holter
from latido.domain.patient import AFTER_SYMPTOM_S, BEFORE_SYMPTOM_S, Symptom
from latido.domain.signal import UNIT_RATE_HZ, Block, SignalInfo
from latido.domain.state import ActiveAlarm, Figures, Phase
from latido.domain.summary import Summary
from latido.domain.update import Update
from latido.store.placement import Placement
from latido.store.records import LogEntry, LogKind, Potassium, find_gaps
from latido.store.resume import StudyHistory
from latido.store.writer import StudyWriter
from latido.unit.clock import SampleClock
from latido.unit.guard import guarded
from latido.unit.pause import Pause
from latido.unit.recent import RecentSignal
from latido.unit.recorder import Recorder
from latido.unit.resend import perhaps_unsent
from latido.unit.running_figures import RunningFigures
from latido.unit.strips import StripOrder
from latido.unit.timebase import Timebase
from latido.unit.wearer import Wearer

log = logging.getLogger(__name__)

_ALARM_STRIP_S = 20.0
# An hour is summarised once its last beats are final and its last episodes back-dated.
_SUMMARY_DELAY_S = 30.0
_SAVE_S = 5.0

Outgoing = AlarmChange | Summary | Symptom | StripOrder


class Study:
    """Everything is stored as it happens. What caregivers must hear of collects in `outgoing`.

    Only `save` and `close` wait for the disk, and only `save` may be called outside a turn.
    """

    def __init__(
        self, config: Config, info: SignalInfo, clock: SampleClock, history: StudyHistory
    ) -> None:
        self.header = history.header
        self.time = Timebase(clock, history, config.unit.zone)
        self.outgoing: list[Outgoing] = []
        self.latest: Update | None = None
        """None while nothing is being analysed."""
        self.pause: Pause | None = None
        pressed = history.last(LogKind.SILENCED)
        self._alarms = AlarmEngine(
            config.alarms,
            # New for each run: an alarm may have been sent that a power cut kept off the disk.
            id_prefix=f"{self.header.id}-{secrets.token_hex(2)}-",
            known_af=self.header.patient.known_af,
            restored=history.alarms,
            pressed=pressed.t if pressed else -math.inf,
        )
        self._writer = StudyWriter(config.unit.data_path, self.header, config.store, history.file)
        self.wearer = Wearer(history, self.time, self._writer.add, self.note)
        self._figures = RunningFigures(history)
        self._recent = RecentSignal(info)
        self._recorder = Recorder(info, config.analysis, self.time, self._writer, history)
        self._continue(history)

    @property
    def phase(self) -> Phase:
        """Where the study stands."""
        if self.header.finished:
            return Phase.FINISHED
        return Phase.PAUSED if self.pause else Phase.RECORDING

    # The main loop

    def take(self, block: Block, activity: Activity | None) -> None:
        """Record, analyse and judge a block from the front-end."""
        if self.header.finished or (self.pause and self.pause.stops_recording(self.time.now)):
            return
        block = replace(block, start=block.start + self.time.offset)
        block = block.cut(max(self.time.first_index, self._recent.length), block.stop)
        if len(block.values):
            self._recent.append(block)
            for update in self._recorder.take(block, activity):
                self._observe(update, activity)
            if self._recorder.failing:
                self.latest = None

    def interrupt(self) -> None:
        """Close the segment, because samples have stopped or are no longer wanted."""
        for update in self._recorder.close_segment():
            self._observe(update, None)
        self.latest = None

    def tick(self, faults: Set[AlarmKind]) -> None:
        """Do what depends on time alone. Called about once a second, samples or none."""
        if self.header.finished:
            return
        now = self.time.now
        faults = self.wearer.follow_outing(faults)
        if self.pause is not None and self.pause.overrun(now):
            faults = {*faults, AlarmKind.BREAK_OVERRUN}
        if self._recorder.failing:
            faults = {*faults, AlarmKind.UNREADABLE}
        local = self.time.local(now)
        hour, paused = local.hour + local.minute / 60, self.pause is not None
        self._announce(self._alarms.tick(now, faults, paused=paused, local_hour=hour))
        self._tell_diary(now)
        if now >= (hour_ends := self.time.next_hour(self._figures.since)) + _SUMMARY_DELAY_S:
            self._summarise(hour_ends)

    def take_outgoing(self) -> list[Outgoing]:
        """What has collected since it was last taken."""
        self._tell_diary(self.time.now)
        outgoing, self.outgoing = self.outgoing, []
        return outgoing

    def note(self, kind: LogKind, detail: str = "") -> None:
        """Add a line to the study's own log."""
        log.info("study %s: %s %s", self.header.id, kind, detail)
        # A failing supply may come and go each second, and every commit wears the card.
        at_once = kind is not LogKind.UNDERVOLTAGE
        self._writer.add(LogEntry(self.time.now, kind, detail), at_once=at_once)

    # Commands

    def require_open(self) -> None:
        """Refuse to act on a finished study."""
        if self.header.finished:
            raise RefusedError("the study is finished; begin another with latido study start")

    def acknowledge(self, by: str, event_id: str | None) -> bool:
        """A caregiver has seen an alarm or the urgent symptom, or all. Whether any was waiting."""
        changes = self._alarms.acknowledge(self.time.now, by, event_id)
        self._announce(changes)
        return self.wearer.acknowledge_symptom(by, event_id) or bool(changes)

    def raise_test_alarm(self) -> bool:
        """Raise one, unless it is switched off."""
        changes = self._alarms.raise_test(self.time.now)
        self._announce(changes)
        return bool(changes)

    def silence(self) -> None:
        """Take the patient's press. It is stored, so that what it dismissed stays dismissed."""
        self._announce(self._alarms.silence(self.time.now))
        self.note(LogKind.SILENCED)

    def begin_pause(self, duration_s: float, *, is_break: bool) -> None:
        """Pause until a set time."""
        self.pause = Pause(self.time.now + duration_s, is_break)
        self.note(LogKind.PAUSED, "break" if is_break else "")
        if not is_break:
            self.interrupt()

    def resume(self) -> None:
        """End the pause, if there is one."""
        if self.pause is not None:
            self.pause = None
            self.note(LogKind.RESUMED)

    def calibrate(self, potassium: Potassium) -> None:
        """Store the blood results, and estimate by their line from now on."""
        self._recorder.calibrate(potassium)

    # What it holds

    def active_alarms(self) -> tuple[ActiveAlarm, ...]:
        """The alarms in force or latched, most urgent first."""
        return self._alarms.active(self.time.now)

    def has_high_alarm(self) -> bool:
        """Whether one of them is high."""
        return any(active.alarm.priority is Priority.HIGH for active in self.active_alarms())

    def figures(self) -> Figures:
        """The study so far."""
        now = self._figures.since if self.header.finished else self.time.now
        return self._figures.figures(now, self._gaps(now))

    def recent(self) -> Holter:
        """A copy of the last minutes, in running time, so that a strip needs no disk."""
        return self._figures.recent(
            Holter(
                name=self.header.id,
                signal=self._recent.copy(),
                started=self.time.utc(0.0),
                time_zone=self.header.time_zone,
                unit=self.header.unit,
                patient=self.header.patient,
            )
        )

    def placement(self) -> Placement | None:
        """How running times lie on the clock; None until there is signal."""
        return Placement(list(self._recorder.segments)) if self._recorder.segments else None

    @property
    def potassium(self) -> Potassium:
        """The wearer's blood results and calibration."""
        return self._recorder.potassium

    # The disk

    @property
    def storage_fault(self) -> str | None:
        """Why the study is not reaching the disk, or soon will not."""
        return self._writer.fault

    @property
    def free_mb(self) -> float | None:
        """The disk's free space."""
        return self._writer.free_mb

    @property
    def set_aside(self) -> str | None:
        """The name under which this run last set its damaged file aside."""
        return self._writer.set_aside

    @property
    def is_writing(self) -> bool:
        """Whether its file is still open."""
        return self._writer.running

    def pace_disk(self, *, live: bool) -> None:
        """Hold a fast replay to the pace of a working disk, and the disk to that of live signal."""
        if live:
            self._writer.keep_up()
        else:
            self._writer.wait_for_room()

    def save(self, timeout_s: float = _SAVE_S) -> bool:
        """Commit now. Whether everything so far would outlast a power cut."""
        return self._writer.flush(timeout_s)

    def store_finished(self, finished: bool) -> None:
        """Write whether the study is finished, while it goes on recording."""
        self._writer.add(replace(self.header, finished=finished))

    def finish(self) -> None:
        """End it for good. Its file closes once the disk has taken everything."""
        if not self.header.finished:
            self.wearer.end_outing()
            self._wind_up("finished")
            self._announce(self._alarms.stop(self.time.now))
            self.header, self.pause = replace(self.header, finished=True), None
            self._writer.add(self.header)
            self._writer.retire()

    def close(self, reason: str) -> None:
        """Stop with the unit. Unless it is finished, the study continues at the next start."""
        if not self.header.finished:
            self._wind_up(reason)
        self._writer.close(_SAVE_S)

    def _continue(self, history: StudyHistory) -> None:
        # Should the file have to be replaced, the writer then has them for the new one.
        self._writer.add(*(alarm for alarm in history.alarms if alarm.ended is None))
        if history.damage_is_new:
            self.note(LogKind.ROWS_DAMAGED, history.damaged)
        self.note(LogKind.STARTED)
        if history.interrupted:
            self.outgoing += perhaps_unsent(history)
        self._summarise(history.end)
        self._figures.since = self.time.first_index / UNIT_RATE_HZ

    def _wind_up(self, reason: str) -> None:
        self.interrupt()
        self._tell_diary(math.inf)
        self._summarise(self.time.now)
        self.note(LogKind.STOPPED, reason)

    def _observe(self, update: Update, activity: Activity | None) -> None:
        self.latest = update
        self._figures.note(update)
        moving = None if activity is None else activity is Activity.MOVING
        self._announce(self._alarms.observe(update, moving))
        if self.pause and self.pause.is_over(update):
            self.resume()

    def _announce(self, changes: list[AlarmChange]) -> None:
        for change in changes:
            alarm = change.alarm
            self._writer.add(alarm)
            self._figures.note_alarm(alarm)
            if change.state is not AlarmState.COUNTED:
                self.outgoing.append(change)
            if change.state is AlarmState.RAISED and not alarm.kind.technical:
                self.wearer.withdraw_ok()
                self._order_strip(alarm.id, alarm.raised - _ALARM_STRIP_S, alarm.raised)
                if alarm.priority is Priority.HIGH:
                    self.resume()

    def _tell_diary(self, now: float) -> None:
        self.outgoing += self.wearer.diary.take_untold(now)
        for symptom in self.wearer.diary.take_ready_for_strips(now):
            self._order_strip(symptom.id, symptom.t - BEFORE_SYMPTOM_S, symptom.t + AFTER_SYMPTOM_S)

    def _order_strip(self, event_id: str, start: float, end: float) -> None:
        self.outgoing.append(StripOrder(event_id, self.recent(), start, end))

    def _summarise(self, end: float) -> None:
        """Close every hour up to `end`, and the part-hour that ends there."""
        while end - self._figures.since >= 1.0:
            stop = min(self.time.next_hour(self._figures.since), end)
            gaps = self._gaps(stop)
            with guarded("a summary"):
                summary = self._figures.close_span(stop, gaps)
                self._writer.add(summary)
                self.outgoing.append(summary)

    def _gaps(self, until: float) -> list[Episode]:
        return find_gaps(self._recorder.segments, self._figures.since, until)
