"""What a technician is told about a running unit."""

from dataclasses import dataclass, field
from datetime import timedelta

from latido.domain.patient import Patient
from latido.domain.receipt import Receipt
from latido.domain.state import ActiveAlarm, Link, UnitState
from latido.frontend.port import FrontendHealth
from latido.words.text import one_line


@dataclass(frozen=True, slots=True)
class AlarmTest:
    """How far the last test alarm of this run has got."""

    alarm_id: str
    at_broker: bool
    receipts: tuple[Receipt, ...]
    """The newest from each relay."""


@dataclass(frozen=True, slots=True)
class Status:
    """The unit's state, and the health of each of its parts."""

    version: str
    pid: int
    state: UnitState
    patient: Patient
    frontend: FrontendHealth
    panel: dict[str, str | None]
    """For the OLED, LED, buzzer and button: its fault, or None."""
    motion_fault: str | None
    storage_fault: str | None
    undervoltage: bool
    relays: dict[str, bool] = field(default_factory=dict)
    """For each relay that has been heard, whether it still is. The first release's has no name."""
    alarm_test: AlarmTest | None = None
    damage: list[str] = field(default_factory=list)
    """What this run has found damaged on the disk, and dealt with."""
    hung: bool = False
    """Whether the main loop has stopped turning."""
    study_file: str = ""
    """The id under which the study is stored: not its own if it goes on from a newer format."""


def status_fields(status: Status) -> dict[str, object]:
    """The status for programs. Unlike the types that it is made from, these names are kept."""
    state, frontend = status.state, status.frontend
    return {
        "schema": 1,
        "version": status.version,
        "unit": state.unit,
        "study": state.study,
        "patient": status.patient,
        "phase": state.phase,
        "time": state.time,
        "clock_certain": state.clock_certain,
        "running_s": round(state.running_s, 1),
        "heart_rate_bpm": state.heart_rate_bpm and round(state.heart_rate_bpm),
        "rhythm": state.rhythm,
        "unreadable": state.unreadable,
        "beats": state.figures.beats,
        "alarms": [
            {
                "id": active.alarm.id,
                "kind": active.alarm.kind,
                "detail": active.alarm.detail,
                "priority": active.alarm.priority,
                "ended": active.alarm.ended is not None,
                "delivered": active.delivered,
            }
            for active in state.alarms
        ],
        "link": state.link,
        "owed": state.owed,
        "battery_pct": state.battery_pct,
        "free_mb": state.storage_free_mb and round(state.storage_free_mb),
        "sampling": {
            "rate_hz": frontend.rate_hz,
            "missed": frontend.missed,
            "late_p99_ms": frontend.late_p99_ms,
            "late_max_ms": frontend.late_max_ms,
            "restarts": frontend.restarts,
            "realtime": frontend.realtime,
        },
        "faults": _faults(status),
        "run": state.run,
        "monitored_s": round(state.monitored_s, 1),
        "outing_left_s": state.outing_left_s and round(state.outing_left_s),
        "relays": status.relays,
        "test_alarm": status.alarm_test and _test_fields(status.alarm_test),
    }


def status_text(status: Status) -> str:
    """The status for a person, a line for each part."""
    state, patient = status.state, status.patient
    doubt = "" if state.clock_certain else " (clock not synchronised)"
    left = "" if state.pause_left_s is None else f", {state.pause_left_s / 60:.0f} min left"
    if state.outing_left_s is not None:
        minutes = round(state.outing_left_s / 60)
        left += f", on an outing ({abs(minutes)} min {'overdue' if minutes < 0 else 'left'})"
    marks = ("pacemaker" * patient.pacemaker, "known AF" * patient.known_af)
    beats = (f"{count} {label}" for label, count in state.figures.beats.items() if count)
    lines = {
        "Unit": f"{state.unit}, Latido {status.version}, up {timedelta(0, int(state.running_s))}",
        "Time": f"{state.time:%Y-%m-%d %H:%M:%S %Z}{doubt}",
        "Study": f"{state.study}, {state.phase}{left}",
        "Patient": ", ".join(filter(None, (patient.name, patient.id, *marks))) or "not given",
        "Heart": _heart(state),
        "Beats": ", ".join(beats) or "none yet",
        "Alarms": "; ".join(map(_alarm, state.alarms)) or "none",
        "Link": _link(status),
        "Battery": "not measured" if state.battery_pct is None else f"{state.battery_pct} %",
        "Disk": "unknown"
        if state.storage_free_mb is None
        else f"{state.storage_free_mb:.0f} MB free",
        "Sampling": describe_sampling(status.frontend),
        "Faults": "; ".join(f"{part}: {why}" for part, why in _faults(status).items()) or "none",
    }
    return "\n".join(f"{name:<10}{one_line(text)}" for name, text in lines.items())


def describe_sampling(health: FrontendHealth) -> str:
    """The achieved rate, the missed ticks and the lateness, as far as they are measured."""
    rate = "rate not measured" if health.rate_hz is None else f"{health.rate_hz:.3f} Hz"
    text = f"{rate}, {health.missed} missed, {health.restarts} restarts"
    if health.late_p99_ms is not None and health.late_max_ms is not None:
        text += f", late by {health.late_p99_ms:.2f} ms (p99), {health.late_max_ms:.1f} ms at most"
    return text


def _test_fields(test: AlarmTest) -> dict[str, object]:
    return {
        "id": test.alarm_id,
        "at_broker": test.at_broker,
        "unattended": bool(test.receipts) and all(r.unattended for r in test.receipts),
        "contacts": [contact for receipt in test.receipts for contact in receipt.contacts],
    }


def _link(status: Status) -> str:
    if status.state.link is Link.NONE:
        return "no broker is set"
    silent = (f"relay {name}".strip() for name, alive in status.relays.items() if not alive)
    parts = (status.state.link, f"{status.state.owed} owed", *(f"{r} not heard" for r in silent))
    return ", ".join(parts)


def _heart(state: UnitState) -> str:
    if state.unreadable is not None:
        return f"unreadable ({state.unreadable})"
    rate = "" if state.heart_rate_bpm is None else f"{state.heart_rate_bpm:.0f} bpm, "
    return f"{rate}{state.rhythm}"


def _alarm(active: ActiveAlarm) -> str:
    ended = ", ended" if active.alarm.ended is not None else ""
    sent = "delivered" if active.delivered else "not delivered"
    detail = f"{active.alarm.detail}, " if active.alarm.detail else ""
    return f"{active.alarm.kind} ({detail}{active.alarm.priority}{ended}, {sent})"


def _faults(status: Status) -> dict[str, str]:
    moved = status.study_file not in ("", status.state.study)
    faults = {
        "monitoring": "the main loop has hung; restart the latido service" if status.hung else None,
        "frontend": status.frontend.fault,
        "motion": status.motion_fault,
        "storage": status.storage_fault,
        "damage": status.damage and f"{', and '.join(status.damage)}; replace the card",
        "format": moved and f"a newer Latido began this study; it goes on in {status.study_file}",
        "power": "the supply voltage is too low" if status.undervoltage else None,
        **status.panel,
    }
    return {part: str(why) for part, why in faults.items() if why}
