"""Alarms and diary entries: each told once, however often it arrives, and followed up."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from msgspec import Struct
from msgspec.structs import replace

from latido.care.alarms import (
    from_symptom,
    gravity,
    is_emergency,
    is_fault,
    is_symptom,
    is_test,
    shows_on_ecg,
)
from latido.care.decide.context import RelayContext
from latido.care.decide.escalation import Escalations
from latido.care.decide.excerpts import Excerpts
from latido.care.decide.history import Histories
from latido.care.decide.receipts import Receipts
from latido.care.notice import Notice, NoticeKind, notice_of
from latido.care.settings import Category, Contact, StudyKey
from latido.care.store import RecordTable, store_key
from latido.domain.alarm import AlarmState, Ending, Priority
from latido.domain.conditions import AlarmKind
from latido.uplink.one_shot import command_message
from latido.uplink.payloads import (
    MAX_BY_LENGTH,
    AlarmPayload,
    Request,
    StatePayload,
    SymptomPayload,
)
from latido.words import say

STALE_FAULT = timedelta(minutes=1)
"""A fault that arrives later than this is told only once a state shows that it is still there."""
LINK_SETTLES_S = 30.0
"""A unit that is back in reach clears its alarms about the link within this long."""
_ABOUT_THE_LINK = (AlarmKind.LINK_LOST, AlarmKind.OUTING_OVERRUN)
_RECENT = timedelta(hours=1)
_PASS_ON_S = 30.0
_SAME_PRESS = timedelta(seconds=30)


class _EventRecord(Struct):
    first: Notice
    acknowledged: bool = False
    over: bool = False
    pictured: bool = False
    told: bool = True
    answer: tuple[datetime, str] | None = None
    """When it was acknowledged, and by whom."""
    called_in: tuple[str, ...] = ()
    """Those whom the reminders had reached by then. They too hear how it ends."""


class Events:
    """Any message about an alarm may be the first that the relay sees of it."""

    def __init__(
        self,
        context: RelayContext,
        escalations: Escalations,
        histories: Histories,
        excerpts: Excerpts,
        receipts: Receipts,
    ) -> None:
        self._context = context
        self._escalations = escalations
        self._histories = histories
        self._excerpts = excerpts
        self._receipts = receipts
        self._active: dict[StudyKey, dict[str, AlarmPayload]] = defaultdict(dict)
        self._held_since: dict[str, float] = {}
        self._passed_on: dict[StudyKey, float] = {}

    def active(self, key: StudyKey) -> tuple[AlarmPayload, ...]:
        """A study's alarms in force."""
        return tuple(self._active.get(key, {}).values())

    def alarm(self, alarm: AlarmPayload, now: float) -> AlarmPayload:
        """Act on whatever is new in it, and give it back with the acknowledgement that we know."""
        key = alarm.unit, alarm.study
        event = self._record(alarm) or self._raised(alarm, now)
        if event.answer and not alarm.is_acknowledged:
            alarm = replace(alarm, acknowledged=event.answer[0], acknowledged_by=event.answer[1])
        if alarm.is_over or event.over or is_symptom(alarm):
            self._active[key].pop(alarm.id, None)
        else:
            self._active[key][alarm.id] = alarm
        if alarm.is_acknowledged and not event.acknowledged:
            self._acknowledged(alarm, event)
        if alarm.is_over and not event.over:
            event.over = True
            self._save(alarm, event)
            self._ended(alarm, event)
        self._context.changed.add(key)
        return alarm

    def symptom(self, symptom: SymptomPayload, now: float) -> None:
        """Tell of an urgent symptom. The others are only shown on the page."""
        key = symptom.unit, symptom.study
        self.alarm(from_symptom(symptom), now)
        if early := self._context.store.get(RecordTable.ECG, store_key(*key, symptom.id), bytes):
            self.strip(key, symptom.id, early)

    def reconcile(self, state: StatePayload, now: float, *, live: bool, whole: bool) -> None:
        """Catch up from a state. `whole` is false if another unit with this id may have more."""
        key = state.unit, state.study
        for listed in state.alarms:
            shown = replace(listed, unit=state.unit, study=listed.study or state.study)
            alarm = self.alarm(shown, now)
            if live:
                self._still_shown(alarm, now)
                if alarm.is_acknowledged and not shown.is_acknowledged:
                    self._pass_on_again(alarm, now)
        if whole:
            names = {alarm.id for alarm in state.alarms}
            self._active[key] = {k: a for k, a in self._active[key].items() if k in names}

    def acknowledge(self, alarms: Iterable[AlarmPayload], by: str, now: float) -> None:
        """A caregiver's answer counts even if the unit is off, or has forgotten the alarm."""
        # The gravest goes last, so that the one notice of the answer names it.
        for alarm in sorted(alarms, key=lambda alarm: (not is_symptom(alarm), gravity(alarm))):
            self.alarm(replace(alarm, acknowledged=datetime.now(UTC), acknowledged_by=by), now)

    def pass_on(self, alarm: AlarmPayload, by: str, now: float) -> None:
        """Tell the unit of an answer, so that the patient's screen says who has seen the alarm."""
        self._passed_on[alarm.unit, alarm.study] = now
        _, message = command_message(
            alarm.unit,
            Request.ACKNOWLEDGE,
            study=alarm.study,
            alarm_id=alarm.id,
            by=by[:MAX_BY_LENGTH],
        )
        self._context.publish(message)

    def strip(self, key: StudyKey, event_id: str, payload: bytes) -> None:
        """Keep a strip for the pages, and send it after the words, which never wait for it."""
        name = store_key(*key, event_id)
        event = self._context.store.get(RecordTable.EVENT, name, _EventRecord)
        if event is None:
            # A mark's entry is sent only once it is named, so its strip may come first.
            self._context.store.put(RecordTable.ECG, name, payload)
        if event is None or event.pictured:
            return
        entry = self._histories.entry(key, event_id)
        alarm = entry.alarm if entry else event.first.alarm
        if alarm is None or not shows_on_ecg(alarm):
            return
        event.pictured = True
        self._context.store.put(RecordTable.EVENT, name, event)
        self._context.store.put(RecordTable.ECG, name, payload)
        self._histories.note_strip(key, event_id)
        picture = replace(event.first, about=NoticeKind.PICTURE, ecg=name)
        self._context.post(picture, self._audience(alarm, event))

    def patient_ok(self, key: StudyKey, time: datetime) -> None:
        """Pass the wearer's "I'm OK" to those who were told of the last event, once."""
        history = self._histories.by_study.get(key)
        if history is None or (history.patient_ok and abs(time - history.patient_ok) < _SAME_PRESS):
            return
        history.patient_ok = time
        self._histories.save(key)
        recent = [alarm for alarm in self._recent(key) if shows_on_ecg(alarm)]
        self._context.post(Notice(NoticeKind.PATIENT_OK, *key), self._told_of(key, recent))

    def study_finished(self, key: StudyKey) -> None:
        """Say so, and close what was still open for those who were told of it."""
        directory = self._context.directory
        if key not in directory.studies and directory.is_on_the_bench(key[0]):
            return  # Nobody wore it.
        stopped = [alarm for alarm in self._recent(key) if alarm.ending is Ending.STOPPED]
        cut_short = [
            alarm
            for alarm in (*self._active.pop(key, {}).values(), *stopped)
            if not is_test(alarm) and (event := self._record(alarm)) and event.told
        ]
        usual = directory.recipients(key, Category.HIGH, Category.SILENCE, Category.RELAY)
        self._context.post(
            Notice(NoticeKind.FINISHED, *key, listed=tuple(cut_short)),
            dict.fromkeys([*usual, *self._told_of(key, cut_short)]),
        )

    def _raised(self, alarm: AlarmPayload, now: float) -> _EventRecord:
        began = alarm.raised or (alarm.time if alarm.state is AlarmState.RAISED else None)
        alarm = replace(alarm, raised=began or alarm.onset)
        first = notice_of(NoticeKind.ALARM, alarm)
        event = _EventRecord(first, told=False)
        if is_emergency(alarm):
            self._escalations.add(alarm, now)
        if not _is_only_for_the_page(alarm) and not _may_have_passed(alarm, first.time):
            self._tell(alarm, event)
        self._save(alarm, event)
        return event

    def _tell(self, alarm: AlarmPayload, event: _EventRecord) -> None:
        event.told = True
        contacts = self._audience(alarm, event)
        self._context.post(event.first, contacts)
        if is_test(alarm):
            self._receipts.begin(alarm, contacts)
        elif shows_on_ecg(alarm) and alarm.priority is not Priority.LOW:
            self._excerpts.mail_after(event.first)

    def _still_shown(self, alarm: AlarmPayload, now: float) -> None:
        if (event := self._record(alarm)) is None:
            return
        if is_emergency(alarm) and not event.acknowledged:
            waiting = self._escalations.waiting((alarm.unit, alarm.study))
            if alarm.id not in {known.id for known in waiting}:
                self._escalations.add(alarm, now)
        elif not event.told and not event.over:
            held_s = now - self._held_since.setdefault(alarm.id, now)
            if alarm.known_kind not in _ABOUT_THE_LINK or held_s >= LINK_SETTLES_S:
                del self._held_since[alarm.id]
                self._tell(alarm, event)
                self._save(alarm, event)

    def _pass_on_again(self, alarm: AlarmPayload, now: float) -> None:
        """A command to a unit that is out of reach is not kept for it."""
        last = self._passed_on.setdefault((alarm.unit, alarm.study), now)
        if now == last or now - last >= _PASS_ON_S:
            self.pass_on(alarm, alarm.acknowledged_by or say("notice.someone", "en"), now)

    def _ended(self, alarm: AlarmPayload, event: _EventRecord) -> None:
        self._held_since.pop(alarm.id, None)
        contacts = self._audience(alarm, event)
        if is_emergency(alarm):
            self._escalations.update(alarm)
        if alarm.ending is Ending.REPLACED or is_test(alarm):
            return
        # One alarm may end because a worse rhythm has begun; that is no recovery.
        worse = any(map(is_emergency, self.active((alarm.unit, alarm.study))))
        doubtful = (worse and not alarm.is_technical) or alarm.ending is Ending.STOPPED
        brief = alarm.known_kind is not None and alarm.known_kind.condition.brief
        if is_emergency(alarm) or not (doubtful or brief):
            about = NoticeKind.ENDED if doubtful else NoticeKind.RECOVERED
            if event.first.alarm and event.first.alarm.pause_s is None:
                alarm = replace(alarm, pause_s=None)  # It keeps the name that it was told by.
            self._context.post(notice_of(about, alarm, alarm.ended or datetime.now(UTC)), contacts)

    def _acknowledged(self, alarm: AlarmPayload, event: _EventRecord) -> None:
        key = alarm.unit, alarm.study
        time, by = alarm.acknowledged or datetime.now(UTC), alarm.acknowledged_by or ""
        waited = alarm.id in {known.id for known in self._escalations.waiting(key)}
        called = self._escalations.called(key) if waited else []
        event.acknowledged, event.answer = True, (time, by)
        event.called_in = tuple(contact.name for contact in called)
        self._save(alarm, event)
        if not waited:
            return
        self._escalations.update(alarm)
        if all(is_symptom(a) and not is_symptom(alarm) for a in self._escalations.waiting(key)):
            self._context.post(notice_of(NoticeKind.ACKNOWLEDGED, alarm, time, detail=by), called)

    def _audience(self, alarm: AlarmPayload, event: _EventRecord) -> list[Contact]:
        """Everyone who has been told of an event, or is to be."""
        key, directory = (alarm.unit, alarm.study), self._context.directory
        if not event.told:
            return []
        later = self._escalations.called(key) if is_emergency(alarm) else []
        earlier = filter(None, (directory.find(key, name) for name in event.called_in))
        return list(dict.fromkeys([*directory.for_alarm(alarm), *later, *earlier]))

    def _told_of(self, key: StudyKey, alarms: list[AlarmPayload]) -> list[Contact]:
        told = self._escalations.called(key)
        for alarm in alarms:
            if event := self._record(alarm):
                told += self._audience(alarm, event)
        return list(dict.fromkeys(told))

    def _recent(self, key: StudyKey) -> list[AlarmPayload]:
        """The events that are in force, or began or ended within the hour."""
        history, since = self._histories.by_study.get(key), datetime.now(UTC) - _RECENT
        return [
            entry.alarm
            for entry in (history.entries.values() if history else ())
            if max(entry.time, entry.alarm.ended or entry.time) > since
            or entry.alarm.id in self._active.get(key, ())
        ]

    def _record(self, alarm: AlarmPayload) -> _EventRecord | None:
        name = store_key(alarm.unit, alarm.study, alarm.id)
        return self._context.store.get(RecordTable.EVENT, name, _EventRecord)

    def _save(self, alarm: AlarmPayload, event: _EventRecord) -> None:
        self._context.store.put(
            RecordTable.EVENT, store_key(alarm.unit, alarm.study, alarm.id), event
        )
        self._histories.note_alarm(alarm)


def _is_only_for_the_page(alarm: AlarmPayload) -> bool:
    return is_symptom(alarm) and not is_emergency(alarm)


def _may_have_passed(alarm: AlarmPayload, began: datetime) -> bool:
    """Whether it is a fault from a gap in the network. `link_lost` can only arrive after one."""
    if not is_fault(alarm) or is_emergency(alarm):
        return False
    stale = datetime.now(UTC) - began > STALE_FAULT
    return stale or alarm.is_over or alarm.known_kind is AlarmKind.LINK_LOST
