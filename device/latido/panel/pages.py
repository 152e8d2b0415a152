"""The pages of figures that the button turns through."""

from collections.abc import Callable, Sequence

from latido.domain.beat import Label
from latido.domain.measurement import Measurement
from latido.domain.state import UnitState
from latido.panel.advice import alarm_title
from latido.panel.canvas import HEIGHT, WIDTH, Canvas, Font


def _heading(canvas: Canvas, title: str, figure: str = "") -> None:
    canvas.row(0, title, figure)
    canvas.pen.line((0, 10, WIDTH - 1, 10), fill=255)


def _clock(state: UnitState, t: float) -> str:
    return f"{state.time_of(t):%H:%M}" if state.clock_certain else "--:--"


def _whole(figure: float | None) -> str:
    return "--" if figure is None else f"{figure:.0f}"


def beats(canvas: Canvas, state: UnitState) -> None:
    """How many beats of each class the study holds."""
    counts = state.figures.beats
    total = sum(counts.values())
    _heading(canvas, canvas.say("panel.page.beats"), str(total))
    for row, label in enumerate(Label):
        name = canvas.say(f"panel.page.beat.{label}")
        count = counts.get(label, 0)
        share = f"{100 * count / total:.1f}%" if total else "--"
        canvas.row(14 + 10 * row, name, f"{count} {share:>6}", Font.SMALL)


def rate(canvas: Canvas, state: UnitState) -> None:
    """The lowest, mean and highest rate of the study, over the trend of its last two hours."""
    _heading(canvas, canvas.say("panel.page.rate"), canvas.say("panel.bpm"))
    figures = state.figures.heart_rate
    if figures is None:
        canvas.centre(30, canvas.say("panel.page.nothing_yet"))
        return
    columns = (
        (21, canvas.say("panel.page.min"), figures.min_bpm),
        (63, canvas.say("panel.page.mean"), figures.mean_bpm),
        (105, canvas.say("panel.page.max"), figures.max_bpm),
    )
    for x, name, bpm in columns:
        canvas.text(x, 12, name, Font.SMALL, "centre")
        canvas.text(x, 20, _whole(bpm), Font.LARGE, "centre")
    _trend(canvas, state.figures.trend_bpm)


def _trend(canvas: Canvas, trend_bpm: Sequence[float | None]) -> None:
    top, bottom, left = 37, HEIGHT - 1, 18
    shown = trend_bpm[left - WIDTH :]
    known = [bpm for bpm in shown if bpm is not None]
    if not known:
        return
    low, high = min(known) // 10 * 10, max(known) // 10 * 10 + 10
    canvas.text(15, top - 1, _whole(high), Font.SMALL, "right")
    canvas.text(15, bottom - 7, _whole(low), Font.SMALL, "right")
    canvas.pen.line((left - 2, top, left - 2, bottom), fill=255)
    last = None
    for x, bpm in enumerate(shown, start=WIDTH - len(shown)):
        point = None if bpm is None else (x, bottom - (bpm - low) / (high - low) * (bottom - top))
        if point:
            canvas.pen.line((last or point, point), fill=255)
        last = point


def hours(canvas: Canvas, state: UnitState) -> None:
    """Rate and early beats by clock hour, newest first."""
    _heading(canvas, canvas.say("panel.page.hours"))
    if not state.figures.hours:
        canvas.centre(30, canvas.say("panel.page.nothing_yet"))
        return
    canvas.text(0, 13, canvas.say("panel.page.hour_columns"), Font.SMALL)
    for row, hour in enumerate(state.figures.hours[:-6:-1]):
        bpm = hour.heart_rate
        rates = (bpm.min_bpm, bpm.mean_bpm, bpm.max_bpm) if bpm else (None, None, None)
        early = hour.beats.get(Label.SUPRAVENTRICULAR, 0) + hour.beats.get(Label.VENTRICULAR, 0)
        figures = "".join(f"{_whole(figure):>4}" for figure in rates)
        canvas.text(0, 22 + 8 * row, f"{_clock(state, hour.start)}{figures}{early:>8}", Font.SMALL)


def measurements(canvas: Canvas, state: UnitState) -> None:
    """The latest intervals, variability and, on a calibrated unit, potassium."""
    _heading(canvas, canvas.say("panel.page.measurements"), "ms")
    latest = state.figures.measurement or Measurement(state.t)
    st_mv = "--" if latest.st_mv is None else f"{latest.st_mv:+.2f}"
    cells = (
        ("PR", _whole(latest.pr_ms)),
        ("QRS", _whole(latest.qrs_ms)),
        ("QT", _whole(latest.qt_ms)),
        ("QTc", _whole(latest.qtc_bazett_ms)),
        ("SDNN", _whole(state.figures.sdnn_ms)),
        ("ST mV", st_mv),
    )
    for place, (name, figure) in enumerate(cells):
        left, top = 68 * (place % 2), 13 + 10 * (place // 2)
        canvas.text(left, top + 1, name, Font.SMALL)
        canvas.text(left + 58, top, figure, align="right")
    if latest.potassium_mmol_l is None:
        return
    level = (
        canvas.say(f"panel.page.potassium.{latest.potassium_level}")
        if latest.potassium_level
        else ""
    )
    canvas.row(45, f"K {latest.potassium_mmol_l:.1f} mmol/L", level, Font.SMALL)
    caveat = canvas.say("panel.page.extrapolated") if latest.potassium_extrapolated else ""
    canvas.row(54, canvas.say("panel.page.experimental"), caveat, Font.SMALL)


def alarm_history(canvas: Canvas, state: UnitState) -> None:
    """The last alarms, newest first."""
    _heading(canvas, canvas.say("panel.page.alarms"))
    if not state.figures.alarms:
        canvas.centre(30, canvas.say("panel.page.nothing_yet"))
    for row, alarm in enumerate(state.figures.alarms[:-6:-1]):
        canvas.text(0, 14 + 10 * row, _clock(state, alarm.raised), Font.SMALL)
        canvas.text(29, 14 + 10 * row, alarm_title(canvas, alarm), Font.SMALL)


def unit(canvas: Canvas, state: UnitState) -> None:
    """Battery, link, storage and the technician's phone."""
    _heading(canvas, canvas.say("panel.page.unit"))
    minutes = int(state.running_s // 60)
    storage = canvas.say("panel.page.failing")
    if state.storage_ok:
        free_mb = state.storage_free_mb
        storage = canvas.say("panel.ok") if free_mb is None else f"{free_mb / 1000:.1f} GB"
    rows = {
        "battery": f"{_whole(state.battery_pct)}%",
        "on_for": f"{minutes // 60} h {minutes % 60} min",
        "link": canvas.say(f"panel.page.link_{state.link}"),
        "owed": str(state.owed),
        "storage": storage,
        **({"phone": state.technician_phone} if state.technician_phone else {}),
    }
    for row, (name, figure) in enumerate(rows.items()):
        canvas.row(13 + 8 * row, canvas.say(f"panel.page.{name}"), figure, Font.SMALL)


PAGES: tuple[Callable[[Canvas, UnitState], None], ...] = (
    beats,
    rate,
    hours,
    measurements,
    alarm_history,
    unit,
)
