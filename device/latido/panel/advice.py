"""What an alarm tells the wearer. A new kind needs only its words, under `[panel.*]`."""

from latido.alarms.wording import pause_case
from latido.domain.alarm import Alarm, Priority
from latido.domain.episode import Unreadable
from latido.panel.canvas import Canvas
from latido.words import catalogue
from latido.words.text import sentence_case


def alarm_title(canvas: Canvas, alarm: Alarm) -> str:
    """Its lay title, or else its clinical name."""
    key = _first_known(f"panel.title.{_case(alarm)}", f"alarm.name.{alarm.kind}")
    return sentence_case(canvas.say(key))


def alarm_orders(canvas: Canvas, alarm: Alarm, unreadable: Unreadable | None) -> list[str]:
    """What to do, in screens that take turns. `unreadable` is the signal's fault at present."""
    case = _case(alarm)
    names = (f"{case}_{unreadable}", case, _severity(alarm))
    orders = canvas.say(
        _first_known(*(f"panel.orders.{name}" for name in names)),
        ambulance=canvas.say("panel.ambulance"),
        technician=canvas.say("panel.technician"),
    )
    return [order.strip() for order in orders.split("|")]


def concerns_heart(alarm: Alarm) -> bool:
    """Whether caregivers will fear for the wearer, and not only for the unit."""
    return alarm.no_heartbeat or not alarm.kind.technical


def _case(alarm: Alarm) -> str:
    if alarm.restarted:
        return pause_case(alarm)
    return "no_heartbeat" if alarm.no_heartbeat else alarm.kind


def _severity(alarm: Alarm) -> str:
    if alarm.kind.technical:
        return "technical"
    if alarm.kind.lethal:
        return "lethal" if alarm.ended is None else "lethal_ended"
    return "high" if alarm.priority is Priority.HIGH else "heart"


def _first_known(*keys: str) -> str:
    return next(key for key in keys if key in catalogue("en"))
