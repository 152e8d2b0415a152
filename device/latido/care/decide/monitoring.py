"""Loss of monitoring is an alarm: which studies are being recorded, and which have gone quiet."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from msgspec import Struct
from msgspec.structs import replace

from latido.care.decide.context import RelayContext
from latido.care.decide.runs import Runs
from latido.care.notice import Notice, NoticeKind
from latido.care.settings import Category, StudyKey
from latido.care.store import RecordTable, store_key
from latido.care.view import STALE_S, StudyView, is_last_state, state_age_s
from latido.domain.state import Shutdown
from latido.uplink.payloads import StatePayload


class _Followed(Struct, frozen=True):
    study: str = ""
    """Empty until a state has come."""
    finished: bool = False
    shutdown: Shutdown | None = None
    silent: bool = False
    replaced: bool = False
    """Its unit has begun another study, unless that was a second unit with the same id."""


@dataclass
class _Heard:
    at: float
    """The last proof of monitoring, moved on by any time in which the relay could not listen."""
    time: datetime
    excused_s: float = 0.0
    """What was then left of a break or an outing."""
    due_back: datetime | None = None
    """When the outing was to end."""
    state: StatePayload | None = None
    state_at: float | None = None


@dataclass(frozen=True, slots=True)
class StudyHooks:
    """What the other parts do as studies come and go."""

    known: Callable[[str], list[StudyKey]]
    """A unit's studies of which an alarm has come, perhaps with no state."""
    replaced: Callable[[StudyKey], None]
    resumed: Callable[[StudyKey, float], None]
    finished: Callable[[StudyKey], None]


class Monitoring:
    """Follows every unit that has been heard of, until its retained status is erased."""

    def __init__(self, context: RelayContext, hooks: StudyHooks) -> None:
        self._context = context
        self._hooks = hooks
        self._units: dict[str, dict[str, _Followed]] = defaultdict(dict)
        self._heard: dict[StudyKey, _Heard] = {}
        self._runs: dict[str, Runs] = defaultdict(Runs)
        self._offline: set[str] = set()
        self.ended = context.store.load_studies(RecordTable.ENDED, datetime)
        """The studies that are over, whose links must stay dead."""
        stored = context.store.load_studies(RecordTable.PRESENCE, _Followed)
        for (unit, study), known in stored.items():
            if not study:  # The first release kept one under the unit's id alone.
                context.store.drop(RecordTable.PRESENCE, unit)
            self._set((unit, known.study), known)

    def studies(self, unit: str | None = None) -> list[StudyKey]:
        """The studies that are followed, on one unit or on all."""
        units = self._units if unit is None else [unit]
        return [(name, study) for name in units for study in self._units.get(name, ())]

    def recording(self) -> list[StudyKey]:
        """Those that are neither over nor reported as silent."""
        return [
            (unit, study)
            for unit, study in self.studies()
            if study and (unit, study) not in self.ended and not self._units[unit][study].silent
        ]

    def is_clashing(self, unit: str) -> bool:
        """Whether two units are using this id."""
        return unit in self._runs and self._runs[unit].clash_at is not None

    def view(self, key: StudyKey) -> StudyView:
        """What is known here of a study."""
        unit, heard = key[0], self._heard.get(key)
        known = self._units.get(unit, {}).get(key[1])
        return StudyView(
            *key,
            followed=known is not None and not known.replaced,
            state=heard.state if heard else None,
            heard_at=heard.state_at if heard else None,
            offline=unit in self._offline and known is not None,
            restarting=unit in self._runs and not self._runs[unit].monitoring,
            clashing=self.is_clashing(unit) and len(self._units[unit]) == 1,
            ended=self.ended.get(key),
        )

    def state(self, state: StatePayload, now: float, *, retained: bool) -> None:
        """A retained state says what to expect. It is a sign of life only if it has changed."""
        key, runs = (state.unit, state.study), self._runs[state.unit]
        before = self._heard.get(key)
        if retained and before and before.state == state:
            return
        alive = not retained or (before is not None and before.state is not None)
        if alive:
            runs.hear(state, now)
        if not retained:
            self._offline.discard(state.unit)
        if is_last_state(state) and key in self.ended and set(self._units[key[0]]) - {key[1]}:
            return  # The next study's first state has overtaken this one.
        self._follow(key, state, now)
        age_s = state_age_s(state) if retained else 0.0
        if before is None or runs.monitoring:
            # Of a state from before the relay started, the silence is counted from now.
            self._heard[key] = _proof(state, now, age_s)
        heard = self._heard[key]
        heard.state, heard.state_at = state, None if age_s is None else now - age_s
        if alive and runs.monitoring:
            self._returned(key)
        self._context.changed.add(key)

    def status(self, unit: str, now: float, *, online: bool, retained: bool) -> None:
        """Being connected proves little, as a hung daemon stays so; only its state counts."""
        if not self._units[unit]:
            self._set((unit, ""), _Followed())
        (self._offline.discard if online else self._offline.add)(unit)
        self._context.changed.update(self.studies(unit))
        if online and not retained:
            self._runs[unit].connected(now)
            if "" in self._units[unit] and not self._runs[unit].restarting:
                self._heard[unit, ""] = _Heard(now, datetime.now(UTC))
                self._returned((unit, ""))

    def forget(self, unit: str) -> None:
        """The unit has been taken out of use."""
        self._replace_others((unit, ""))
        for key in self.studies(unit):
            self._drop(key)
        self._units.pop(unit, None)
        self._runs.pop(unit, None)
        self._offline.discard(unit)

    def forget_ended(self, key: StudyKey) -> None:
        """Stop remembering a study to which no link can lead."""
        del self.ended[key]
        self._context.store.drop(RecordTable.ENDED, store_key(*key))
        self._context.changed.add(key)

    def excuse_all(self, deaf_s: float, now: float) -> None:
        """Leave out of each silence the time for which the relay had no broker."""
        for heard in self._heard.values():
            heard.at = min(heard.at + deaf_s, now)
        for runs in self._runs.values():
            if runs.clash_at is not None:
                runs.clash_at += deaf_s

    def tick(self, now: float) -> None:
        """Report the studies that have not been monitored for too long."""
        settings = self._context.directory.settings
        for key in self.studies():
            known = self._units[key[0]][key[1]]
            if key not in self._heard:
                self._heard[key] = _Heard(now, datetime.now(UTC))
            quiet_s = now - self._heard[key].at
            allowed_s = settings.silence_s + (settings.grace_s if known.shutdown else 0)
            allowed_s += self._heard[key].excused_s
            if known.replaced:
                if quiet_s >= min(STALE_S, settings.silence_s):
                    self._retire(key, known)
            elif not (known.silent or known.finished) and quiet_s >= allowed_s:
                self._report_silence(key, known)
        for unit, runs in self._runs.items():
            if runs.clash_at is not None and now - runs.clash_at >= settings.silence_s:
                self._end_clash(unit, runs)

    def _follow(self, key: StudyKey, state: StatePayload, now: float) -> None:
        unit, study = key
        known = self._units[unit].get(study)
        finished = is_last_state(state)
        if known is None or (known.replaced and not self.is_clashing(unit)):
            known = self._begin(key, known, state.run)
        elif self.is_clashing(unit):
            # The other unit may be recording the very study that this one has finished.
            finished &= known.finished or len(self._units[unit]) > 1
        if finished and not known.finished:
            seen = study in self._units[unit] or key in self._hooks.known(unit)
            if seen and key not in self.ended:
                self._hooks.finished(key)
        elif not finished and key in self.ended:
            self.forget_ended(key)
            self._hooks.resumed(key, now)
        shutdown = known.shutdown if self._runs[unit].restarting else state.shutdown
        self._set(key, _Followed(study, finished, shutdown, known.silent and not finished))

    def _begin(self, key: StudyKey, known: _Followed | None, run: str) -> _Followed:
        """The unit's earlier study is over, as far as can be told yet."""
        if nameless := self._units[key[0]].get(""):
            known = replace(nameless, study=key[1])
            self._drop((key[0], ""))
        self._replace_others(key)
        for other in set(self.studies(key[0])) - {key}:
            last = self._heard[other].state if other in self._heard else None
            if run and last and last.run == run:  # The same process, so no second unit.
                self._retire(other, self._units[key[0]][other[1]])
        return known or _Followed(key[1])

    def _replace_others(self, key: StudyKey) -> None:
        unit = key[0]
        for other in {*self.studies(unit), *self._hooks.known(unit)} - {key}:
            if earlier := self._units[unit].get(other[1]):
                self._set(other, replace(earlier, replaced=True))
            self._end(other)
            self._hooks.replaced(other)

    def _retire(self, key: StudyKey, known: _Followed) -> None:
        if not known.finished:
            self._hooks.finished(key)
        self._drop(key)

    def _report_silence(self, key: StudyKey, known: _Followed) -> None:
        heard = self._heard[key]
        self._set(key, replace(known, silent=True))
        if not self._runs[key[0]].monitoring:
            notice = Notice(NoticeKind.RESTARTING, *key, heard.time)
        elif heard.due_back and not known.shutdown:
            notice = Notice(NoticeKind.OUTING_OVERRUN, *key, heard.due_back)
        else:
            notice = Notice(NoticeKind.SILENT, *key, heard.time, detail=known.shutdown or "")
        self._context.tell(notice, Category.SILENCE)

    def _end_clash(self, unit: str, runs: Runs) -> None:
        """Two studies have a clock each. Of two units in one study, the other still speaks."""
        runs.clash_at = None
        self._context.changed.update(self.studies(unit))
        (key, *others) = self.studies(unit)
        if not others and not self._units[unit][key[1]].silent and key not in self.ended:
            self._context.tell(Notice(NoticeKind.SILENT, *key, detail="twin"), Category.SILENCE)

    def _returned(self, key: StudyKey) -> None:
        known = self._units[key[0]][key[1]]
        if known.silent:
            self._set(key, replace(known, silent=False))
            self._context.tell(Notice(NoticeKind.RETURNED, *key), Category.SILENCE)

    def _end(self, key: StudyKey) -> None:
        if key[1] and key not in self.ended:
            self.ended[key] = datetime.now(UTC)
            self._context.store.put(RecordTable.ENDED, store_key(*key), self.ended[key])
            self._context.changed.add(key)

    def _set(self, key: StudyKey, known: _Followed) -> None:
        if self._units[key[0]].get(key[1]) != known:
            self._units[key[0]][key[1]] = known
            self._context.store.put(RecordTable.PRESENCE, store_key(*key), known)
        if known.finished:
            self._end(key)

    def _drop(self, key: StudyKey) -> None:
        del self._units[key[0]][key[1]]
        self._heard.pop(key, None)
        self._context.store.drop(RecordTable.PRESENCE, store_key(*key))
        self._context.changed.add(key)


def _proof(state: StatePayload, at: float, age_s: float | None) -> _Heard:
    age_s, outing_s = age_s or 0, state.outing_left_s or 0
    made = datetime.now(UTC) - timedelta(seconds=age_s)
    back = made + timedelta(seconds=outing_s) if outing_s > 0 else None
    return _Heard(at, made, max((state.pause_left_s or 0) - age_s, outing_s - age_s, 0), back)
