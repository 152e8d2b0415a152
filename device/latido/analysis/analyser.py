"""The one analysis path: samples in; beats, episodes and measurements out, every two seconds."""

import math
from collections.abc import Sequence

from latido.analysis.beats.labeller import Labeller
from latido.analysis.beats.templates import Templates
from latido.analysis.measure.measurer import Measurer
from latido.analysis.measure.potassium import Calibration
from latido.analysis.rhythm.reader import RhythmReader, RhythmReading
from latido.analysis.settings import AnalysisSettings
from latido.analysis.signal.conditioning import Conditioner
from latido.analysis.signal.intake import Intake, Piece
from latido.analysis.step import Step
from latido.analysis.waves.finder import WaveFinder
from latido.domain.beat import Beat
from latido.domain.signal import Block, SignalInfo
from latido.domain.update import Update

_STEPS_AT_ONCE = 64
"""Each stage takes a long block's steps together: NumPy costs by the call, and the stage stays in
the processor's cache. No step's arithmetic may depend on which others come with it."""


class Analyser:
    """Analyses one lead as it arrives, in bounded memory. Block size does not change the result."""

    def __init__(
        self,
        info: SignalInfo,
        settings: AnalysisSettings | None = None,
        *,
        pacemaker: bool = False,
        potassium: Calibration | None = None,
        templates: bytes | None = None,
    ) -> None:
        """`templates` is what `templates()` gave for the same wearer; bad bytes are ignored."""
        self._intake, self._signal = Intake(info, _STEPS_AT_ONCE), Conditioner(info)
        self._waves = WaveFinder(info)
        self._templates = Templates(templates)
        self._beats = Labeller(info.rate_hz, self._templates, pacemaker=pacemaker)
        self._rhythm = RhythmReader(settings or AnalysisSettings())
        self._measurer = Measurer(info, potassium)

    def feed(self, block: Block) -> list[Update]:
        """Take more samples. The first block may start at any index; a later jump is a gap."""
        updates = []
        for piece in self._intake.feed(block):
            updates += self._interpret(self._find(piece, math.inf))
        return updates

    def finish(self) -> list[Update]:
        """Give up the pending beats. The last update ends every open episode."""
        steps = []
        for piece in self._intake.drain():
            steps += self._find(piece, self._intake.end_s)
            if steps[-1].last:
                break
        return self._interpret(steps)

    def calibrate(self, potassium: Calibration | None) -> None:
        """Use a new potassium calibration from now on."""
        self._measurer.calibrate(potassium)

    def templates(self) -> bytes:
        """The shapes of the wearer's own beats, for the analyser that follows a restart."""
        return self._templates.saved()

    def _find(self, piece: Piece, stop_s: float) -> list[Step]:
        """The signal and its waves."""
        self._signal.add(piece)
        return self._waves.find(self._signal, self._intake.start_s, stop_s)

    def _interpret(self, steps: Sequence[Step]) -> list[Update]:
        """The beats, the rhythm and the measurements."""
        labelled = self._beats.label(steps)
        readings = [self._rhythm.read(s, *beats) for s, beats in zip(steps, labelled, strict=True)]
        marked = self._measurer.mark(steps, [reading.beats for reading in readings])
        return [self._update(*each) for each in zip(steps, readings, marked, strict=True)]

    def _update(self, step: Step, reading: RhythmReading, beats: list[Beat]) -> Update:
        return Update(
            read_s=step.read_s,
            known_s=step.known_s,
            beats=tuple(beats),
            ongoing=reading.ongoing,
            ended=reading.ended,
            measurements=self._measurer.step(step, beats, reading.blocked_p_waves),
            heart_rate_bpm=reading.heart_rate_bpm,
            rhythm=reading.rhythm,
            unreadable=reading.unreadable,
            inverted=step.inverted,
            blocked_p_waves=reading.blocked_p_waves,
        )
