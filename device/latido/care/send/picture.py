"""A strip as a picture for a phone: rows of five seconds, at 25 mm/s and 10 mm/mV."""

import io
from datetime import tzinfo

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from latido.domain.excerpt import later
from latido.domain.holter import Holter
from latido.domain.signal import millivolts

ROW_S = 5
MAX_ROWS = 4
MM_PER_S = 25
MM_PER_MV = 10
_ROW_MM = 35
_CAPTION_MM = 5
_PX_PER_MM = 16
"""Drawn at twice the final size, since Pillow does not smooth lines."""


def draw_strip(strip: Holter, zone: tzinfo | None, most_rows: int = MAX_ROWS) -> bytes:
    """Its end, as a PNG."""
    rate_hz = strip.signal.info.rate_hz
    rows = min(max(int(np.ceil(strip.duration_s / ROW_S - 0.02)), 1), most_rows)
    first_s = max(strip.duration_s - rows * ROW_S, 0.0)
    size = (ROW_S * MM_PER_S * _PX_PER_MM, (rows * _ROW_MM + _CAPTION_MM) * _PX_PER_MM)
    image = Image.new("RGB", size, "white")
    pen = ImageDraw.Draw(image)
    pen.font = ImageFont.load_default(3 * _PX_PER_MM)
    _draw_grid(pen, size[0], rows * _ROW_MM * _PX_PER_MM)
    for row in range(rows):
        start_s, top = first_s + row * ROW_S, row * _ROW_MM * _PX_PER_MM
        block = strip.signal.read(round(start_s * rate_hz), round((start_s + ROW_S) * rate_hz))
        _draw_trace(pen, millivolts(block, strip.signal.info), rate_hz, top)
        for beat in strip.beats:
            if start_s <= beat.t < start_s + ROW_S:
                x = (beat.t - start_s) * MM_PER_S * _PX_PER_MM
                pen.text((x, top + 4), beat.label, "navy", anchor="ma")
    caption = f"{MM_PER_S} mm/s    {MM_PER_MV} mm/mV"
    if strip.started is not None:
        began = later(strip.started, first_s).astimezone(zone)
        caption = f"{began:%Y-%m-%d %H:%M:%S %Z}    {caption}"
    pen.text((_PX_PER_MM, size[1] - _PX_PER_MM), caption, "black", anchor="ld")
    png = io.BytesIO()
    image.reduce(2).save(png, "PNG")
    return png.getvalue()


def _draw_grid(pen: ImageDraw.ImageDraw, width: int, height: int) -> None:
    for step_mm, colour in ((1, "#fbdcdc"), (5, "#ee9c9c")):
        for x in range(0, width + 1, step_mm * _PX_PER_MM):
            pen.line([(x, 0), (x, height)], colour, 2)
        for y in range(0, height + 1, step_mm * _PX_PER_MM):
            pen.line([(0, y), (width, y)], colour, 2)


def _draw_trace(pen: ImageDraw.ImageDraw, mv: np.ndarray, rate_hz: float, top: int) -> None:
    x = np.arange(len(mv)) / rate_hz * MM_PER_S * _PX_PER_MM
    y = top + np.clip(_ROW_MM / 2 + 1.5 - mv * MM_PER_MV, 0, _ROW_MM) * _PX_PER_MM
    known = np.flatnonzero(np.isfinite(mv))
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        pen.line(list(zip(x[run].tolist(), y[run].tolist(), strict=True)), "black", 4, "curve")
