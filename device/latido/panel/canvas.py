"""One frame of the screen, and the fonts to write on it."""

import textwrap
from collections.abc import Callable
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from latido.domain.patient import Language
from latido.words import say

OLED_SIZE = (128, 64)
WIDTH, HEIGHT = 126, 62
"""Two pixels short of the glass each way, so that the picture can wander against burn-in."""


class Font(Enum):
    """The fixed-width fonts: file name, and the width and height of a character."""

    SMALL = ("5x8", 5, 8)
    PLAIN = ("6x10", 6, 10)
    LARGE = ("9x15B", 9, 15)
    FIGURES = ("10x20", 10, 20)

    def __init__(self, file: str, width: int, height: int) -> None:
        self.file, self.width, self.height = file, width, height


@cache
def _load(font: Font) -> ImageFont.ImageFont:
    return ImageFont.load(str(Path(__file__).parent / "fonts" / f"{font.file}.pil"))


class Canvas:
    """A black frame that writes in one language."""

    def __init__(self, language: Language, trace_mv: NDArray[np.float32]) -> None:
        self.language = language
        self.trace_mv = trace_mv
        self.image = Image.new("1", OLED_SIZE)
        self.pen = ImageDraw.Draw(self.image)
        self.written: list[tuple[str, tuple[int, int, int, int]]] = []
        """Each piece of text with its left, top, right and bottom edges."""
        self.may_wander = True

    def say(self, key: str, **values: object) -> str:
        """The catalogue's words for a key, in the frame's language."""
        return say(key, self.language, **values)

    def text(
        self,
        x: int,
        y: int,
        words: str,
        font: Font = Font.PLAIN,
        align: Literal["left", "centre", "right"] = "left",
        *,
        inverse: bool = False,
    ) -> None:
        """Write one line, with its top at `y`."""
        line = words.encode("latin-1", "replace").decode("latin-1")  # All that the fonts hold.
        width = len(line) * font.width
        left = x - {"left": 0, "centre": width // 2, "right": width}[align]
        self.pen.text((left, y), line, font=_load(font), fill=0 if inverse else 255)
        self.written.append((line, (left, y, left + width, y + font.height)))

    def centre(self, y: int, words: str, font: Font = Font.PLAIN) -> None:
        """Write centred, going on to further lines as needed."""
        parts = words.splitlines()
        lines = [line for part in parts for line in textwrap.wrap(part, WIDTH // font.width)]
        for row, line in enumerate(lines):
            self.text(WIDTH // 2, y + row * font.height, line, font, "centre")

    def row(self, y: int, label: str, value: str, font: Font = Font.PLAIN) -> None:
        """Write a label at the left and its value at the right."""
        self.text(0, y, label, font)
        self.text(WIDTH, y, value, font, "right")

    def banner(self, words: str) -> None:
        """Write a title in a lit bar across the top."""
        self.pen.rectangle((0, 0, WIDTH - 1, 10), fill=255)
        self.text(WIDTH // 2, 1, words, align="centre", inverse=True)

    def notice(self, title: str, large: str, *footer: str) -> None:
        """Write a banner, one or two large lines, and up to two plain ones at the foot."""
        self.banner(title)
        self.centre(19 if len(large) <= WIDTH // Font.LARGE.width else 12, large, Font.LARGE)
        for row, line in enumerate(footer, start=2 - len(footer)):
            self.centre(42 + 10 * row, line)


Scene = Callable[[Canvas], None]
"""Something to show: it draws itself on a canvas."""
