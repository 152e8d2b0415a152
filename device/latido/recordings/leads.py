"""Which of a file's signals is the ECG, and what its unit is worth."""

import re
from collections.abc import Sequence

from latido.domain.errors import RefusedError
from latido.words import say

_MV_PER_UNIT = {
    **dict.fromkeys(("nv", "nanovolt"), 1e-6),
    **dict.fromkeys(("uv", "μv", "microv", "microvolt"), 1e-3),
    **dict.fromkeys(("mv", "millivolt", "milivolt"), 1.0),
    **dict.fromkeys(("v", "volt"), 1e3),
}
_LEAD_II = re.compile(r"(?<![a-z0-9])(ml|d|lead)?ii(?![a-z0-9])")
_ECG = re.compile(r"e[ck]g|(?<![a-z0-9])((ml|d|lead)?i{1,3}|av[rlf]|(m?v|mcl|cm)\d?)(?![a-z0-9])")
_SAYS_ECG = re.compile(r"e[ck]g")
_EEG = re.compile(
    r"(?<![a-z])(eeg|fp[12z]|[fcpo]z)(?![a-z])"
    r"|(?<![a-z\d])([fcpot]\d ?[-:_]? ?([fcpotam]\d|ref)|(o[12]|(af|fc|tp|cp|po)\d+)(?![a-z\d]))"
)
"""By that word, or by the electrodes of the 10-20 system. C3 alone may be a chest lead."""
_OTHER_SIGNAL = re.compile(
    rf"{_EEG.pattern}|(?<![a-z])(e[om]g|[lr]oc|chin|^leg|eda|gsr|ppg|pleth|s[ap]o2|abp"
    r"|resp(iration)?|(air)?flow|nasal|thor(ax)?|abd(o|omen)?|snore)(?![a-z])"
)
_NAMES_SHOWN = 16


def mv_per(unit: str) -> float | None:
    """The millivolts in one of a unit, or None for what is not a voltage."""
    return _MV_PER_UNIT.get(unit.strip().casefold().removesuffix("s"))


def names_ecg(name: str) -> bool:
    """Whether a signal's name says that it is an ECG lead."""
    return _ECG.search(name.casefold()) is not None and not _names_other(name)


def possible_leads(names: Sequence[str]) -> list[int]:
    """The indices of the signals that are not named as something else."""
    possible = [i for i, name in enumerate(names) if not _names_other(name)]
    if not possible:
        raise _no_ecg(names)
    return possible


def doubts_about(name: str) -> list[str]:
    """A warning for a signal that was asked for, if it is named as something else."""
    return [say("file_warning.not_ecg", "en", name=name)] * _names_other(name)


def find_lead(names: Sequence[str], lead: str | None) -> int | None:
    """The index that `lead` asks for; by default lead II, else the first ECG by name, else None."""
    if not names:
        raise RefusedError("it holds no signal; give a recording with an ECG in it")
    folded = [name.strip().casefold() for name in names]
    if lead is None:
        leads = [i for i, name in enumerate(names) if names_ecg(name)]
        return next(iter([i for i in leads if _LEAD_II.search(folded[i])] + leads), None)
    wanted = lead.strip().casefold()
    if wanted in map(str, range(len(names))):
        return int(wanted)
    if wanted in folded:
        return folded.index(wanted)
    # "II" finds "ECG II" and "MLII"; "ecg" finds "ecg [uV]".
    word = re.compile(rf"(?<![a-z0-9])(ml)?{re.escape(wanted)}(?![a-z0-9])")
    close = [i for i, name in enumerate(folded) if word.search(name)]
    if len(close) == 1 and not wanted.isdigit():
        return close[0]
    raise RefusedError(f"it has no lead {lead!r}; give --lead one of {list_leads(names)}")


def choose_lead(
    names: Sequence[str], units: Sequence[str], lead: str | None
) -> tuple[int, list[str]]:
    """As `find_lead`, with warnings. Where no name says ECG, the first signal in volts is taken."""
    found = find_lead(names, lead)
    if found is not None:
        return found, doubts_about(names[found])
    voltages = [i for i in possible_leads(names) if mv_per(units[i]) or not units[i].strip()]
    # Beside an EEG, a signal with no telling name is more EEG, or a marker.
    if not voltages or any(_EEG.search(name.casefold()) for name in names):
        raise _no_ecg(names)
    fields = {"name": names[voltages[0]], "leads": list_leads(names)}
    return voltages[0], [say("file_warning.which_signal", "en", **fields)] * (len(names) > 1)


def list_leads(names: Sequence[str]) -> str:
    """The signals as `--lead` takes them, for a message."""
    shown = ", ".join(f"{i} ({name})" for i, name in enumerate(names[:_NAMES_SHOWN]))
    return shown + (", ..." if len(names) > _NAMES_SHOWN else "")


def _names_other(name: str) -> bool:
    return bool(_OTHER_SIGNAL.search(name.casefold())) and not _SAYS_ECG.search(name.casefold())


def _no_ecg(names: Sequence[str]) -> RefusedError:
    return RefusedError(
        "it has no ECG channel, for no signal looks like an ECG by its name and unit; "
        f"if one is, give --lead one of {list_leads(names)}"
    )
