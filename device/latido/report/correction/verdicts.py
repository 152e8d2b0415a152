"""What a reader's word on an episode says of the beats and the other episodes under it.

These are tables, so that the viewer can look up the effect on beats with no copy of the rules.
"""

from latido.analysis.measure.rates import AF_OR_FLUTTER, NO_RATE, PAUSES
from latido.domain.beat import Label
from latido.domain.conditions import AV_BLOCKS, EpisodeKind

_E = EpisodeKind

RUNS = {
    _E.VT: Label.VENTRICULAR,
    _E.IDIOVENTRICULAR: Label.VENTRICULAR,
    _E.TRIPLET: Label.VENTRICULAR,
    _E.COUPLET: Label.VENTRICULAR,
    _E.SVT: Label.SUPRAVENTRICULAR,
}
"""The kinds that are an unbroken row of beats, and the label of those beats."""
MADE_OF = RUNS | {_E.BIGEMINY: Label.VENTRICULAR, _E.TRIGEMINY: Label.VENTRICULAR}
"""The kinds that labels define, and the label that makes each."""
EXACT_BEATS = {_E.COUPLET: 2, _E.TRIPLET: 3}
BEATLESS = (*PAUSES, *NO_RATE)

_RIVALS = (
    {_E.AF, _E.FLUTTER, _E.SVT, _E.JUNCTIONAL},
    {*AV_BLOCKS},
    {_E.BRADYCARDIA, _E.TACHYCARDIA},
    {*BEATLESS, *RUNS},
    {_E.BIGEMINY, _E.TRIGEMINY},
)
"""No two kinds of one set can hold at once."""


def relabelling(old: EpisodeKind | None, new: EpisodeKind | None) -> dict[Label, Label | None]:
    """What becomes of each label when an episode is added (no `old`), rejected or relabelled."""
    if new in BEATLESS or (old is _E.VF and new is None):
        return dict.fromkeys(Label)
    changes: dict[Label, Label | None] = {}
    if new in RUNS:
        # Ventricular ectopics in a rhythm that is renamed SVT are still ventricular.
        spared = Label.VENTRICULAR if old and new is _E.SVT else None
        changes = {label: RUNS[new] for label in Label if label is not spared}
    elif new in AF_OR_FLUTTER:
        changes = {Label.SUPRAVENTRICULAR: Label.NORMAL}
    if old in MADE_OF:
        changes[MADE_OF[old]] = MADE_OF.get(new, Label.NORMAL) if new else Label.UNCLASSIFIED
    return changes


def spares_ends(old: EpisodeKind | None, new: EpisodeKind | None) -> bool:
    """Whether beats at the very ends are left alone, as those that bound a pause are."""
    return old in (*PAUSES, _E.UNREADABLE) or (old is None and new in BEATLESS)


def displaces(new: EpisodeKind, other: EpisodeKind) -> bool:
    """Whether an episode that the reader names ends another where they overlap."""
    return new is _E.VF or any(new in rivals and other in rivals for rivals in _RIVALS)
