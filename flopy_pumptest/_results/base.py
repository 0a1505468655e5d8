"""What every result shares: it is frozen, carries its findings, shows as a table, and saves and loads."""

import json
import os
from abc import ABC, abstractmethod
from html import escape
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd

from .._core.findings import Finding, findings_table
from .._core.output import Files, json_text, write_folder
from .tables import estimates_table
from .workbook import WORKBOOK_FILE, workbook_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT_FORMAT = 1
# The first release stored warnings without codes. These two steer later analyses, and their old wording is fixed.
_OLD_WORDINGS = {"The fit did not converge": "not_converged", "Successive residuals are": "correlated_residuals"}


def _pages() -> ModuleType:
    """Reports are made from results, so this is the package's one import against the order of its layers."""
    from .._report import pages

    return pages


class BaseResult(ABC):
    """A kind of result is a frozen dataclass with a `_record`, which is what its JSON file holds."""

    _record: dict[str, Any]
    # The name of that file, by which `load_result` knows the kind, and the name of the report.
    _RECORD_FILE: ClassVar[str] = "result.json"
    _REPORT_FILE: ClassVar[str] = "report.html"

    @abstractmethod
    def _heading(self) -> str:
        """One line that says what this is."""

    @abstractmethod
    def _main_table(self) -> pd.DataFrame:
        """What a notebook or a terminal shows of it."""

    @abstractmethod
    def _files(self) -> Files:
        """All that `save` writes besides the record and the report."""

    @abstractmethod
    def _sheets(self) -> dict[str, pd.DataFrame]:
        """The tables of its workbook, with their units in the headings or in a column."""

    @classmethod
    @abstractmethod
    def _load(cls, folder: Path, record: dict[str, Any]) -> Self:
        """From what `save` wrote. It may raise ValueError, KeyError, TypeError or OSError if that is not whole."""

    def _check_folder(self, folder: Path) -> None:  # noqa: B027
        """Refuse a folder that this result must not be saved in."""

    def __repr__(self) -> str:
        warnings = [f"Warning: {text}" for text in self.warnings]
        return "\n".join([self._heading(), self._main_table().to_string(), *warnings])

    def _repr_html_(self) -> str:
        warnings = "".join(f"<li>{escape(text)}</li>" for text in self.warnings)
        table = self._main_table().to_html(na_rep="", float_format="{:.4g}".format, border=0)
        return f"<p><strong>{escape(self._heading())}</strong></p>{table}" + (
            f"<ul>{warnings}</ul>" if warnings else ""
        )

    @property
    def _findings(self) -> list[Finding]:
        if "findings" in self._record:
            return [Finding.from_dict(stored) for stored in self._record["findings"]]
        found = []
        for text in self._record["warnings"]:
            codes = [code for start, code in _OLD_WORDINGS.items() if text.startswith(start)]
            found.append(Finding(codes[0] if codes else "stored", text))
        return found + [Finding("stored", text, severity="note") for text in self._record.get("notes", ())]

    def _has(self, code: str) -> bool:
        return any(finding.code == code for finding in self._findings)

    @property
    def findings(self) -> pd.DataFrame:
        """What a reader must know: code, severity, the parameters or wells that it is about, and message."""
        return findings_table(self._findings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of all `findings` but the notes."""
        return tuple(self._record["warnings"])

    def to_dict(self) -> dict[str, Any]:
        """What the result's JSON file holds.

        Returns
        -------
        dict
            In the units that it names. A value that is infinite or undefined is None.

        Examples
        --------
        >>> pt.fit("example_models/batu/site.toml", "analytic").to_dict()["parameters"]["T"]["unit"]
        'm2/d'
        """
        return json.loads(json_text(self._record))

    def plot(self) -> "Figure":
        """The main figure: for a fit, all wells against time.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> pt.fit("example_models/batu/site.toml", "analytic").plot().savefig("fit.png")
        """
        return _pages().figure(self)

    def report(self) -> str:
        """The report, as one self-contained page.

        Returns
        -------
        str
            HTML.

        Examples
        --------
        >>> pt.fit("example_models/batu/site.toml", "analytic").report()[:15]
        '<!DOCTYPE html>'
        """
        return _pages().page(self).html()

    def save(self, folder: str | os.PathLike[str], *, svg: bool = False, workbook: bool = False) -> None:
        """Write the result, its tables and its report, so that `load_result` opens it again.

        Files appear whole or not at all, and none that you wrote or changed is replaced.

        Parameters
        ----------
        folder : path
        svg : bool
            Also write each figure of the report to the folder figures, as SVG.
        workbook : bool
            Also write the tables to tables.xlsx, with every digit.

        Examples
        --------
        >>> pt.fit("example_models/batu/site.toml", "analytic").save("batu")
        >>> pt.load_result("batu").n
        13
        >>> pt.load_result("batu").save("batu", svg=True, workbook=True)
        """
        self._check_folder(Path(folder))
        files = self._files() | _pages().report_files(self, svg)
        if workbook:
            files[WORKBOOK_FILE] = workbook_bytes(self._sheets() | {"Findings": self.findings})
        # The record comes last, so that a folder that has one is whole.
        write_folder(Path(folder), files | {self._RECORD_FILE: json_text(self._record)})


class Fitted(BaseResult):
    """A result that comes of fitting a model to a site's readings."""

    @property
    def engine(self) -> str:
        """Either "mf6" or "analytic"."""
        return self._record["engine"]

    @property
    def estimator(self) -> str:
        """As it was named in the call."""
        return self._record["estimator"]

    @property
    def converged(self) -> bool:
        """If not, the values are the last that were reached, and no estimates."""
        return self._record["converged"]

    @property
    def n(self) -> int:
        """The number of readings that the fit used. A mean of thinned readings counts as one."""
        return self._record["n"]

    @property
    def rmse(self) -> float:
        """Root mean square of observed less simulated [length], within the windows and with any outliers."""
        return self._record["rmse"]

    @property
    def parameters(self) -> pd.DataFrame:
        """By name: value, unit, stderr, the 95 % interval low to high, fixed, resolved, and marginal statistics."""
        return estimates_table(self._record["parameters"])
