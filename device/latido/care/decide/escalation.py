"""Emergencies that no caregiver has acknowledged: repeated, and passed to one more contact."""

from datetime import UTC, datetime

from msgspec import Struct

from latido.care.alarms import gravest
from latido.care.decide.context import RelayContext
from latido.care.notice import NoticeKind, notice_of
from latido.care.settings import QUICK_REMINDERS, Contact, StudyKey
from latido.care.store import RecordTable, store_key
from latido.domain.message import Message
from latido.uplink.payloads import AlarmPayload, EscalationPayload, encode
from latido.uplink.topics import Topic

_LISTED = 50


class _Case(Struct):
    """All of a study's alarms share one reminder, or a run of them would flood the phone."""

    study: str
    alarms: list[AlarmPayload]
    reminders: int = 0


class Escalations:
    """Only a caregiver, or a new study on the unit, ends one. Recovery does not."""

    def __init__(self, context: RelayContext) -> None:
        self._context = context
        self._cases: dict[str, dict[str, _Case]] = {}
        """By unit and study. A second comes from two units with one id, or from a late alarm."""
        self._due: dict[StudyKey, float] = {}
        self._set_aside: dict[StudyKey, _Case] = {}
        stored = context.store.load_studies(RecordTable.ESCALATION, _Case)
        for (unit, study), case in stored.items():
            self._cases.setdefault(unit, {})[case.study] = case
            if not study:  # The first release kept one under the unit's id alone.
                context.store.drop(RecordTable.ESCALATION, unit)
                context.store.put(RecordTable.ESCALATION, store_key(unit, case.study), case)

    def studies(self, unit: str | None = None) -> list[StudyKey]:
        """The studies in which something waits, on one unit or on all."""
        units = self._cases if unit is None else [unit]
        return [(name, study) for name in units for study in self._cases.get(name, ())]

    def waiting(self, key: StudyKey) -> list[AlarmPayload]:
        """A study's emergencies that wait for a caregiver, oldest first."""
        case = self._case(key)
        return list(case.alarms) if case else []

    def called(self, key: StudyKey) -> list[Contact]:
        """Everyone who has been told of them so far."""
        if (case := self._case(key)) is None:
            return []
        return self._context.directory.escalated(key, case.alarms, max(case.reminders - 1, 0))

    def add(self, alarm: AlarmPayload, now: float) -> None:
        """Start waiting for someone to acknowledge an alarm."""
        key = alarm.unit, alarm.study
        case = self._cases.setdefault(alarm.unit, {}).setdefault(key[1], _Case(key[1], []))
        case.alarms = [*case.alarms, alarm][-_LISTED:]
        case.reminders = min(case.reminders, QUICK_REMINDERS // 2)
        soon = now + self._context.directory.settings.repeat_s
        self._due[key] = min(self._due.get(key, soon), soon)
        self._save(key, case)

    def update(self, alarm: AlarmPayload) -> None:
        """Take note that an alarm has ended, or has been acknowledged."""
        key = alarm.unit, alarm.study
        if (case := self._case(key)) is not None:
            latest = [alarm if known.id == alarm.id else known for known in case.alarms]
            case.alarms = [known for known in latest if not known.is_acknowledged]
            self._save(key, case)

    def end(self, key: StudyKey) -> None:
        """The unit has moved on. The case is kept, as it may be a second unit that has spoken."""
        if (case := self._case(key)) is not None:
            self._set_aside[key] = case
            self._save(key, _Case(case.study, []))

    def resume(self, key: StudyKey, now: float) -> None:
        """The study is still being recorded after all."""
        unit, study = key
        if case := self._set_aside.pop(key, None):
            known = {alarm.id for alarm in case.alarms}
            case.alarms += [alarm for alarm in self.waiting(key) if alarm.id not in known]
            self._cases.setdefault(unit, {})[study] = case
            self._due[key] = now
            self._save(key, case)

    def announce(self, unit: str) -> None:
        """Tell ward boards what is waiting: the unit may have forgotten it, or be off."""
        payload = b""
        alarms = tuple(alarm for key in self.studies(unit) for alarm in self.waiting(key))
        if alarms:
            now, study = datetime.now(UTC), alarms[-1].study
            payload = encode(EscalationPayload(unit=unit, study=study, time=now, alarms=alarms))
        self._context.publish(Message(Topic.ESCALATION.of(unit), payload, retain=True))

    def announce_all(self) -> None:
        """Announce again, for a broker that has lost its retained messages."""
        for unit in self._cases:
            self.announce(unit)

    def tick(self, now: float) -> None:
        """Send the reminders that are due."""
        context = self._context
        settings = context.directory.settings
        for key in self.studies():
            if now < self._due.setdefault(key, now + settings.repeat_s):
                continue
            case = self._cases[key[0]][key[1]]
            case.reminders += 1
            slow = case.reminders >= QUICK_REMINDERS
            self._due[key] = now + (settings.slow_repeat_s if slow else settings.repeat_s)
            context.store.put(RecordTable.ESCALATION, store_key(*key), case)
            alarm = gravest(case.alarms)
            reminder = notice_of(NoticeKind.REMINDER, alarm, ecg=store_key(*key, alarm.id))
            context.post(reminder, self.called(key))

    def _case(self, key: StudyKey) -> _Case | None:
        return self._cases.get(key[0], {}).get(key[1])

    def _save(self, key: StudyKey, case: _Case) -> None:
        unit, study = key
        if case.alarms:
            self._context.store.put(RecordTable.ESCALATION, store_key(*key), case)
        else:
            del self._cases[unit][study]
            if not self._cases[unit]:
                del self._cases[unit]
            self._due.pop(key, None)
            self._context.store.drop(RecordTable.ESCALATION, store_key(*key))
        self._context.changed.add(key)
        self.announce(unit)
