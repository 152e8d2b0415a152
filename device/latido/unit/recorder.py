"""Samples into segments: each is analysed as it comes, and all of it is stored."""

from collections.abc import Callable
from dataclasses import replace

from latido.analysis.analyser import Analyser
from latido.analysis.settings import AnalysisSettings
from latido.domain.beat import Activity
from latido.domain.signal import UNIT_RATE_HZ, Block, SignalInfo
from latido.domain.update import Update
from latido.store.records import BeatTemplates, BlockedP, Potassium, StoredSegment
from latido.store.resume import StudyHistory
from latido.store.writer import StudyWriter
from latido.unit.guard import guarded
from latido.unit.timebase import Timebase

# A shorter hole is a gap within its segment. Analysing a long one would hold up the samples.
_MAX_HOLE = 10 * UNIT_RATE_HZ
_RETRY_SAMPLES = 2 * UNIT_RATE_HZ
_TEMPLATES_EVERY_SAMPLES = 600 * UNIT_RATE_HZ


class Recorder:
    """Opens a segment, with a fresh analyser, whenever samples come and none is open."""

    def __init__(
        self,
        info: SignalInfo,
        settings: AnalysisSettings,
        timebase: Timebase,
        writer: StudyWriter,
        history: StudyHistory,
    ) -> None:
        self.segments = list(history.segments)
        self.potassium = history.potassium
        self.failing = False
        """Whether an analyser has raised an exception, and none has given an update since."""
        self._first = len(self.segments)
        self._retry_at = 0
        self._templates = history.templates
        self._templates_due = 0
        self._info = info
        self._settings = settings
        self._timebase = timebase
        self._writer = writer
        self._pacemaker = history.header.patient.pacemaker
        self._analyser: Analyser | None = None
        self._activity: Activity | None = None

    def take(self, block: Block, activity: Activity | None) -> list[Update]:
        """Record a block, indexed in running time."""
        self._activity = activity
        updates = []
        if self._analyser and block.start - self.segments[-1].stop > _MAX_HOLE:
            updates = self.close_segment()
        if self._analyser is None and block.start >= self._retry_at:
            self._open_segment(block.start)
        self._writer.add(block, self._extend(block.stop))
        updates += self._analyse(lambda analyser: analyser.feed(block))
        if block.stop >= self._templates_due:
            self._keep_templates()
        return updates

    def close_segment(self) -> list[Update]:
        """End the open segment, if any, with its pending beats and open episodes."""
        updates = self._analyse(Analyser.finish)
        self._keep_templates()
        self._analyser = None
        return updates

    def calibrate(self, potassium: Potassium) -> None:
        """Store the blood results, and estimate by their line from now on."""
        self.potassium = potassium
        self._writer.add(potassium)
        if self._analyser is not None:
            self._analyser.calibrate(potassium.calibration)

    def _analyse(self, step: Callable[[Analyser], list[Update]]) -> list[Update]:
        """An analyser that fails is given up, and a fresh one takes over in a new segment."""
        if self._analyser is None:
            return []
        with guarded("the analysis"):
            updates = self._store(step(self._analyser))
            self.failing &= not updates
            return updates
        # The templates may be what it failed on, so the next starts without them.
        self._analyser, self._templates, self.failing = None, None, True
        self._retry_at = self.segments[-1].stop + _RETRY_SAMPLES
        return []

    def _open_segment(self, start: int) -> None:
        start_s = start / UNIT_RATE_HZ
        anchor, certain = self._timebase.utc(start_s), self._timebase.certain
        self.segments.append(StoredSegment(start, start, start_s, anchor, certain, self._info))
        self._templates_due = start + _TEMPLATES_EVERY_SAMPLES
        self._analyser = Analyser(
            self._info,
            self._settings,
            pacemaker=self._pacemaker,
            potassium=self.potassium.calibration,
            templates=self._templates,
        )

    def _keep_templates(self) -> None:
        """They go to the next segment and into this study's file, and so to no other wearer."""
        if self._analyser is None:
            return
        self._templates_due = self.segments[-1].stop + _TEMPLATES_EVERY_SAMPLES
        with guarded("keeping the beat templates"):
            learnt = self._analyser.templates()
            if learnt and learnt != self._templates:
                self._templates = learnt
                self._writer.add(BeatTemplates(learnt))

    def _extend(self, stop: int) -> StoredSegment:
        if self._anchored(self.segments[-1]) is not self.segments[-1]:
            # The clock has been corrected, and it was as wrong for this run's earlier segments.
            self.segments[self._first :] = map(self._anchored, self.segments[self._first :])
            self._writer.add(*self.segments[self._first :])
        self.segments[-1] = replace(self.segments[-1], stop=stop)
        return self.segments[-1]

    def _anchored(self, segment: StoredSegment) -> StoredSegment:
        anchor, certain = self._timebase.utc(segment.start / UNIT_RATE_HZ), self._timebase.certain
        if (anchor, certain) == (segment.anchor, segment.clock_certain):
            return segment
        return replace(segment, anchor=anchor, clock_certain=certain)

    def _store(self, updates: list[Update]) -> list[Update]:
        if (activity := self._activity) is not None:
            updates = [
                replace(update, beats=tuple(replace(b, activity=activity) for b in update.beats))
                for update in updates
            ]
        for update in updates:
            segment = self.segments[-1]
            self.segments[-1] = replace(segment, analysed_s=max(segment.analysed_s, update.known_s))
            self._writer.add(
                *update.beats,
                *update.ongoing,
                *update.ended,
                *update.measurements,
                *map(BlockedP, update.blocked_p_waves),
                self.segments[-1],
            )
        return updates
