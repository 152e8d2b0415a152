"""What a check found, and how the findings are printed."""

import json
import textwrap
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from enum import StrEnum

from latido.words.text import one_line

_WIDTH = 100
_MARGIN = " " * 21


class CheckStatus(StrEnum):
    """How a check went."""

    OK = "ok"
    WARNING = "warning"
    """The unit works, but look at this before a patient takes it."""
    FAILED = "failed"
    SKIPPED = "skipped"


@dataclass(frozen=True, slots=True)
class CheckResult:
    """A verdict and its evidence. A warning or a failure always has a fix."""

    verdict: CheckStatus
    detail: str
    fix: str | None = None


def ok(detail: str) -> CheckResult:
    """All is well."""
    return CheckResult(CheckStatus.OK, detail)


def skipped(why: str) -> CheckResult:
    """There was nothing to check."""
    return CheckResult(CheckStatus.SKIPPED, why)


def warning(detail: str, fix: str) -> CheckResult:
    """It works, but not as it should."""
    return CheckResult(CheckStatus.WARNING, detail, fix)


def failed(detail: str, fix: str) -> CheckResult:
    """It does not work."""
    return CheckResult(CheckStatus.FAILED, detail, fix)


def failed_with(message: object, otherwise: str) -> CheckResult:
    """A failure from a refusal or a fault, which as a rule reads "cause; fix"."""
    cause, _, fix = str(message).partition("; ")
    return failed(cause, fix or otherwise)


def passed(results: Mapping[str, CheckResult]) -> bool:
    """Whether nothing failed."""
    return all(result.verdict is not CheckStatus.FAILED for result in results.values())


def as_json_text(results: Mapping[str, CheckResult]) -> str:
    """The results for programs."""
    checks = [{"name": name, **asdict(result)} for name, result in results.items()]
    return json.dumps({"schema": 1, "ok": passed(results), "checks": checks}, indent=2)


def as_text(results: Mapping[str, CheckResult]) -> str:
    """The results for a person: a line for each, with its fix below."""
    lines = []
    for name, result in results.items():
        verdict = result.verdict.upper() if result.fix else result.verdict
        lines.append(_wrap(result.detail, f"{verdict:<9}{name:<12}"))
        if result.fix:
            lines.append(_wrap(f"Fix: {result.fix}", _MARGIN))
    return "\n".join(lines)


def _wrap(text: str, first: str) -> str:
    return textwrap.fill(
        one_line(text),
        _WIDTH,
        initial_indent=first,
        subsequent_indent=_MARGIN,
        break_long_words=False,
        break_on_hyphens=False,
    )
