"""Long tables, in which a column says what each row is a value of: `ECG`, `Heart Rate`, ..."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from latido.recordings.leads import find_lead, names_ecg
from latido.recordings.text.cells import bare, is_lead_off, is_missing
from latido.recordings.text.layout import Layout, Splitter
from latido.recordings.text.preamble import Preamble
from latido.recordings.text.rows import split_rows

_MOST_SOURCES = 32
_SOURCE_NAME = re.compile(r"(source|channel|sensor|stream)([ _]?(name|type|id))?", re.IGNORECASE)
_LEAD_NAME = re.compile(r"(lead|signal|variable|metric)([ _]?(name|type|id))?", re.IGNORECASE)
"""These may also head a state, such as on and off, so their values must name leads."""
_SAYS_ECG = re.compile(r"e[ck]g", re.IGNORECASE)
_NOT_SAMPLES = re.compile(r"bpm|heart.?rate|(?<![a-z])(hr|rr|ibi|acc|gyr)(?![a-z])", re.IGNORECASE)


@dataclass(slots=True)
class SourceFilter:
    """Lets through the rows of one source, and counts the others."""

    splitter: Splitter
    index: int
    name: str
    asked_for: bool
    """Whether `--lead` named it, and so names no column."""
    skipped: int = 0

    def keep(self, lines: Sequence[str]) -> list[str]:
        """The lines that name no other source."""
        wanted = ("", _plain(self.name))
        kept = [line for line in lines if self._source(line) in wanted]
        self.skipped += len(lines) - len(kept)
        return kept

    def _source(self, line: str) -> str:
        cells = self.splitter.split(line)
        text = bare(cells[self.index]) if self.index < len(cells) else ""
        return "" if is_lead_off(text) or is_missing(text) else _plain(text)


def find_source(
    lines: Sequence[str], layout: Layout, preamble: Preamble, lead: str | None
) -> SourceFilter | None:
    """The filter for a long table, from its first rows."""
    worded = set(range(len(layout.splitter.split(lines[0])))) - set(layout.numeric)
    rows = split_rows(lines, layout.splitter) if worded else []
    for index in sorted(worded):
        cells = [bare(row[index]) for row in rows if index < len(row) and bare(row[index])]
        names = [name for name, _ in Counter(cells).most_common()]
        if len(cells) <= 0.95 * len(rows) or len(names) > _MOST_SOURCES:
            continue
        # Notes such as "ECG at rest" and "ECG walking" follow one another; sources take turns.
        take_turns = len(list(groupby(cells))) > 2 * len(names) or "ecg" in map(_plain, names)
        heading, leads = preamble.names.get(index, ""), list(filter(names_ecg, names))
        headed = _SOURCE_NAME.fullmatch(heading) or (leads and _LEAD_NAME.fullmatch(heading))
        known = any(_SAYS_ECG.search(name) or _NOT_SAMPLES.search(name) for name in names)
        if not (headed or (take_turns and known)):
            continue
        names.sort(key=lambda name: _NOT_SAMPLES.search(name) is not None)
        asked = [name for name in names if lead and _plain(name) == _plain(lead)]
        chosen = asked[0] if asked else names[find_lead(names, None) or 0]
        return SourceFilter(layout.splitter, index, chosen, bool(asked))
    return None


def _plain(name: str) -> str:
    return name.casefold().strip(" .:")
