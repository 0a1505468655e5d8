"""What a reader of the numbers must know, as data. Code tests a finding's `code`, never its wording."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from .errors import PumpTestWarning

if TYPE_CHECKING:
    import pandas as pd

# "error": do not report the values concerned. "warning": weigh this first. "note": how the result was made.
Severity = Literal["error", "warning", "note"]


@dataclass(frozen=True)
class Finding:
    """`about` names the parameters or wells concerned, and `message` ends in a remedy where there is one."""

    code: str
    message: str
    about: tuple[str, ...] = ()
    severity: Severity = "warning"

    def to_dict(self) -> dict[str, Any]:
        return {"code": self.code, "severity": self.severity, "about": list(self.about), "message": self.message}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Finding":
        return cls(stored["code"], stored["message"], tuple(stored["about"]), stored["severity"])


def warning_texts(findings: Iterable[Finding]) -> list[str]:
    """The messages of all but the notes, each once."""
    return list(dict.fromkeys(finding.message for finding in findings if finding.severity != "note"))


def findings_record(findings: Iterable[Finding]) -> dict[str, Any]:
    """The keys `warnings` and `findings` of a stored result."""
    distinct = list(dict.fromkeys(findings))
    return {"warnings": warning_texts(distinct), "findings": [finding.to_dict() for finding in distinct]}


def findings_table(findings: Iterable[Finding]) -> "pd.DataFrame":
    import pandas as pd

    rows = [(finding.code, finding.severity, finding.about, finding.message) for finding in findings]
    return pd.DataFrame(rows, columns=["code", "severity", "about", "message"])


def warn_all(findings: Iterable[Finding]) -> None:
    """For calls that return a plain table, which has no place for findings."""
    for message in warning_texts(findings):
        warnings.warn(message, PumpTestWarning, stacklevel=3)
