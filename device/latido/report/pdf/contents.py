"""What the sections of the report are all made from, worked out once."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from latido.analysis.summary import summarise_holter
from latido.domain.holter import Holter
from latido.domain.summary import Summary
from latido.report.clock import MINUTE_S, Clock
from latido.report.corrections import Reviewed
from latido.report.figures import HolterFigures
from latido.report.narrative import Sentence, narrate
from latido.report.pdf.selection import TYPICAL, PrintedStrip, choose_strips
from latido.report.pdf.style import ACCENT
from latido.report.trace import Trace
from latido.report.wording import Wording


class Standing(StrEnum):
    """How far a reader answers for the report."""

    UNREVIEWED = "unreviewed"
    DRAFT = "draft"
    PARTLY_REVIEWED = "partly_reviewed"
    REVIEWED = "reviewed"


@dataclass(frozen=True, slots=True)
class Contents:
    """The span to be printed, after any corrections."""

    figures: HolterFigures
    trace: Trace
    sentences: Sequence[Sentence]
    """The drafted summary, or the lines that a reader wrote in its place."""
    strips: Sequence[PrintedStrip]
    key_strip: PrintedStrip | None
    """The one for page one: the reader's first, or that of the most urgent sentence."""
    reviewed: Reviewed | None
    uncorrected: Summary | None
    """The same span as it was analysed, if there is a review."""

    @classmethod
    def of(
        cls, holter: Holter, reviewed: Reviewed | None = None, language: str = "en"
    ) -> "Contents":
        """Sum up a Holter and choose its strips."""
        review = reviewed.review if reviewed else None
        uncorrected = None
        if reviewed:
            # First, so that its working memory does not come on top of the pages'.
            span = holter.origin_s, holter.origin_s + holter.duration_s
            uncorrected = summarise_holter(reviewed.original, *span)
        figures = HolterFigures.of(holter, language, review.dropped if review else ())
        strips = choose_strips(figures, review.strips if review else ())
        sentences = narrate(figures)
        shown = [s.shows for s in sorted(sentences, key=lambda s: not s.urgent) if s.shows]
        wanted = [*(review.strips if review else ()), *shown, TYPICAL]
        key_strip = next((s for key in wanted for s in strips if key in s.keys), None)
        if reviewed and (written := reviewed.summary_of(holter)):
            sentences = [Sentence(line) for line in written.splitlines() if line.strip()]
        trace = Trace.of(figures.holter)
        return cls(figures, trace, sentences, strips, key_strip, reviewed, uncorrected)

    @property
    def holter(self) -> Holter:
        """With its beats as columns."""
        return self.figures.holter

    @property
    def words(self) -> Wording:
        """In the report's language."""
        return self.figures.words

    @property
    def clock(self) -> Clock:
        """The wearer's."""
        return self.figures.clock

    @property
    def summary(self) -> Summary:
        """Of the whole span."""
        return self.figures.summary

    @property
    def brief(self) -> bool:
        """Whether it is too short for tables by hour and trends."""
        return self.holter.duration_s < MINUTE_S

    @property
    def standing(self) -> Standing:
        """Only a final review counts, and only for the spans that its reader had open."""
        if self.reviewed is None:
            return Standing.UNREVIEWED
        if not self.reviewed.review.final:
            return Standing.DRAFT
        start = reached = self.holter.origin_s
        end = start + self.holter.duration_s
        spans = sorted(self.reviewed.review.spans or [(start, end)])
        for first, last in spans:
            if first <= reached + 1:
                reached = max(reached, last)
        if reached >= end - 1:
            return Standing.REVIEWED
        partly = any(first < end and last > start for first, last in spans)
        return Standing.PARTLY_REVIEWED if partly else Standing.UNREVIEWED

    def see(self, key: Hashable) -> str:
        """Markup that links to the strip of something; empty if it has none."""
        for number, strip in enumerate(self.strips, 1):
            if key in strip.keys:
                name = self.words.say("pdf.strip.link", number=number).replace(" ", "\xa0")
                return f'<a href="#strip{number}" color="#{ACCENT.hexval()[2:]}">{name}</a>'
        return ""
