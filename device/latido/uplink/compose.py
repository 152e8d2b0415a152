"""From what the unit knows, in study time, to payloads, in UTC."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from latido.alarms.wording import alarm_name, lay_sentence
from latido.domain.alarm import Alarm, AlarmChange, AlarmState
from latido.domain.beat import Label
from latido.domain.measurement import Hrv, Measurement
from latido.domain.patient import Symptom
from latido.domain.state import Phase, UnitState
from latido.domain.summary import RateFigures, Summary
from latido.uplink.payloads import (
    AlarmPayload,
    PotassiumPayload,
    RatePayload,
    StatePayload,
    SummaryPayload,
    SymptomPayload,
)

_INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_bazett_ms", "qtc_fridericia_ms", "st_mv")
_HRV = ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "pnn50_pct", "lf_hf")


def header(state: UnitState, t: float | None = None) -> dict[str, Any]:
    """The fields of every payload, for something that happened at study time `t`, or now."""
    return {
        "unit": state.unit,
        "study": state.study,
        "time": _utc(state.t if t is None else t, state),
        "clock_certain": state.clock_certain,
        "run": state.run,
    }


def alarm_payload(change: AlarmChange, state: UnitState) -> AlarmPayload:
    """One change in an alarm."""
    alarm = change.alarm
    changed = {
        AlarmState.RAISED: alarm.raised,
        AlarmState.ACKNOWLEDGED: alarm.acknowledged,
        AlarmState.CLEARED: alarm.ended,
    }
    return AlarmPayload(
        **header(state, changed[change.state]),
        id=alarm.id,
        kind=alarm.kind,
        priority=alarm.priority,
        state=change.state,
        onset=_utc(alarm.onset, state),
        raised=_utc(alarm.raised, state),
        ended=None if alarm.ended is None else _utc(alarm.ended, state),
        ending=alarm.ending,
        acknowledged=None if alarm.acknowledged is None else _utc(alarm.acknowledged, state),
        acknowledged_by=alarm.acknowledged_by,
        count=alarm.count,
        rate_bpm=_rounded(alarm.rate_bpm),
        reason=alarm.reason,
        detail=alarm.detail,
        pause_s=_rounded(alarm.pause_s),
        replaces=alarm.replaces,
        condition=alarm_name(alarm, state.language),
        sentence=lay_sentence(alarm, state.language),
    )


def state_payload(state: UnitState, *, send_name: bool) -> StatePayload:
    """How the unit stands, with each active alarm in full so that a reader can catch up."""
    recording = state.phase is Phase.RECORDING
    return StatePayload(
        **header(state),
        phase=state.phase,
        pause_left_s=None if state.pause_left_s is None else round(state.pause_left_s),
        outing_left_s=None if state.outing_left_s is None else round(state.outing_left_s),
        shutdown=state.shutdown,
        patient=state.patient_name if send_name else None,
        heart_rate_bpm=None if state.heart_rate_bpm is None else round(state.heart_rate_bpm),
        rhythm=state.rhythm,
        signal=(state.unreadable or "ok") if recording else "off",
        battery_pct=state.battery_pct,
        storage_ok=state.storage_ok,
        failed_parts=state.failed_parts,
        patient_ok=None if state.patient_ok_t is None else _utc(state.patient_ok_t, state),
        running_s=round(state.running_s, 1),
        monitored_s=round(state.monitored_s, 1),
        time_zone=getattr(state.time.tzinfo, "key", None),
        language=state.language,
        alarms=tuple(alarm_payload(_last_change(active.alarm), state) for active in state.alarms),
    )


def summary_payload(summary: Summary, state: UnitState) -> SummaryPayload:
    """The figures of a span. Its id is the same each time that it is sent."""
    return SummaryPayload(
        **header(state, summary.end),
        id=f"{state.study}-{summary.start:.0f}-{summary.end:.0f}",
        start=_utc(summary.start, state),
        end=_utc(summary.end, state),
        readable_s=round(summary.readable_s, 1),
        beats={label.value: summary.beats.get(label, 0) for label in Label},
        heart_rate=_rate(summary.heart_rate, state) if summary.heart_rate else None,
        ventricular=asdict(summary.ventricular),
        supraventricular=asdict(summary.supraventricular),
        episodes={kind.value: count for kind, count in summary.episodes.items()},
        af_burden_pct=_rounded(summary.af_burden_pct),
        af_flutter_burden_pct=_rounded(summary.af_flutter_burden_pct),
        longest_pause_s=_rounded(summary.longest_pause_s, 2),
        intervals=_pick(summary.intervals, _INTERVALS),
        hrv=_pick(summary.hrv, _HRV),
        potassium=_potassium(summary.intervals),
    )


def symptom_payload(symptom: Symptom, state: UnitState) -> SymptomPayload:
    """An entry in the diary."""
    return SymptomPayload(
        **header(state, symptom.t),
        id=symptom.id,
        kind=symptom.kind,
        text=symptom.text,
        urgent=symptom.kind.urgent,
    )


def _last_change(alarm: Alarm) -> AlarmChange:
    if alarm.ended is not None:
        return AlarmChange(AlarmState.CLEARED, alarm)
    seen = alarm.acknowledged is not None
    return AlarmChange(AlarmState.ACKNOWLEDGED if seen else AlarmState.RAISED, alarm)


def _rate(figures: RateFigures, state: UnitState) -> RatePayload:
    return RatePayload(
        mean_bpm=round(figures.mean_bpm, 1),
        min_bpm=round(figures.min_bpm, 1),
        min_time=_utc(figures.min_t, state),
        max_bpm=round(figures.max_bpm, 1),
        max_time=_utc(figures.max_t, state),
    )


def _potassium(typical: Measurement | None) -> PotassiumPayload | None:
    """Uncalibrated there is only the index, which a reader would take for a blood level."""
    if typical is None or typical.potassium_index is None or typical.potassium_mmol_l is None:
        return None
    return PotassiumPayload(
        round(float(typical.potassium_index), 2),
        _rounded(typical.potassium_mmol_l),
        typical.potassium_level,
        typical.potassium_extrapolated,
    )


def _pick(
    figures: Measurement | Hrv | None, names: tuple[str, ...]
) -> dict[str, float | None] | None:
    return {name: _rounded(getattr(figures, name), 2) for name in names} if figures else None


def _rounded(value: float | None, digits: int = 1) -> float | None:
    return None if value is None else round(float(value), digits)


def _utc(t: float, state: UnitState) -> datetime:
    return state.time_of(t).astimezone(UTC)
