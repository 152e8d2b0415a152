"""Scores 10 s strips against the diagnoses in their headers: Chapman-Shaoxing's and PTB-XL's."""

from pathlib import Path

from latido.analysis.measure.findings import list_findings
from latido.analysis.measure.rates import AF_OR_FLUTTER
from latido.domain.conditions import AV_BLOCKS, EpisodeKind
from latido.domain.holter import Holter
from latido.evaluation.reference import header_field
from latido.evaluation.rhythms import strip_tally
from latido.evaluation.tally import Tally

NORMAL_STRIPS = "any, in a normal strip"

# Chapman-Shaoxing's are SNOMED CT codes, and PTB-XL's are SCP-ECG statements.
_AF = {"164889003", "AFIB"}
_FLUTTER = {"164890007", "AFLT"}
_FINDINGS = {
    "wide_qrs": {"164909002", "59118001", "698252002", "CLBBB", "CRBBB", "ILBBB", "IRBBB", "IVCD"},
    "first_degree_av_block": {"270492004", "164947007", "1AVB", "LPR"},
}
_BLOCK = {"195042002", "54016002", "28189009", "27885002", "2AVB", "3AVB"}
"""Not 233917008, "atrioventricular block", which mostly gives the conduction ratio of flutter."""
_SINUS_SNOMED = {"426783006", "426177001", "427084000", "427393009"}
_SINUS_SCP = {"SR", "SBRAD", "STACH", "SARRH"}
_HARMLESS_FINDINGS = {"sinus_bradycardia", "sinus_tachycardia", "irregular_rhythm_with_p_waves"}


def read_codes(record: Path) -> set[str]:
    """The codes on the header's `Dx` line; none if it has no such line."""
    return {code.strip() for code in header_field(record, "Dx").split(",") if code.strip()}


def af_or_flutter(codes: set[str], holter: Holter) -> Tally:
    """Either rhythm, whichever of the two names it was given."""
    return strip_tally(bool(codes & (_AF | _FLUTTER)), holter, *AF_OR_FLUTTER)


def score_diagnoses(codes: set[str], holter: Holter) -> dict[str, Tally]:
    """Each rhythm and finding that the codes confirm or rule out."""
    called = {finding.name for finding in list_findings(holter)}
    called_block = any(episode.kind in AV_BLOCKS for episode in holter.episodes)
    tallies = {
        "af": strip_tally(bool(codes & _AF), holter, EpisodeKind.AF),
        "flutter": strip_tally(bool(codes & _FLUTTER), holter, EpisodeKind.FLUTTER),
        "av_block": Tally.of(bool(codes & _BLOCK), called_block),
        **{name: Tally.of(bool(codes & said), name in called) for name, said in _FINDINGS.items()},
    }
    if codes <= _SINUS_SNOMED or codes - _SINUS_SCP == {"NORM"}:
        tallies[NORMAL_STRIPS] = Tally.of(False, bool(called - _HARMLESS_FINDINGS))
    return tallies
