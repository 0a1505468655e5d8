"""The outcome of converting a legacy model."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from .._core.errors import InputError
from .._core.findings import findings_record
from .._core.output import Files, csv_text
from .._core.programs import package_versions
from .._legacy.draft import Draft
from .._site.site import Site
from .._site.toml_io import load_stored, read_toml, site_files
from .base import RESULT_FORMAT, BaseResult
from .tables import read_table
from .workbook import with_units

_SITE_FILE, _COMPARISON_FILE = "site.toml", "comparison.csv"


@dataclass(frozen=True, eq=False, repr=False)
class Conversion(BaseResult):
    """A converted site, and what became of the old model. `convert` returns one.

    Attributes
    ----------
    site : Site

    Examples
    --------
    >>> conversion = pt.convert("example_models/legacy/old.nam")
    >>> conversion.site.aquifer.model, conversion.lost
    ('layered', ())
    """

    _RECORD_FILE = "conversion.json"
    _REPORT_FILE = "conversion.html"

    site: Site
    _record: dict[str, Any]
    _comparison: pd.DataFrame

    @property
    def kind(self) -> str:
        """The old model's format."""
        return self._record["kind"]

    @property
    def carried(self) -> tuple[str, ...]:
        """What the site has from the old model."""
        return tuple(self._record["carried"])

    @property
    def assumed(self) -> tuple[str, ...]:
        """What the old files left open, and how it was settled. These are the notes among `findings`."""
        return tuple(finding.message for finding in self._findings if finding.severity == "note")

    @property
    def lost(self) -> tuple[str, ...]:
        """The old model's physics that the site lacks. These are its `warnings`."""
        return self.warnings

    @property
    def comparison(self) -> pd.DataFrame:
        """Columns well, time [time], and old and new drawdown [length]. It is empty if no old output was found."""
        return self._comparison.copy()

    @property
    def differences(self) -> pd.Series:
        """By well, the largest difference between old and new drawdown as a share of the old peak."""
        table = self._comparison
        gaps = (table["new"] - table["old"]).abs().groupby(table["well"], sort=False).max()
        peaks = table["old"].abs().groupby(table["well"], sort=False).max()
        return gaps / peaks

    def summary(self) -> str:
        """What was carried over, assumed and lost, and how old and new drawdown compare.

        Returns
        -------
        str

        Examples
        --------
        >>> pt.convert("example_models/legacy/old.nam").summary().splitlines()[0]
        'Converted: axisymmetric MODFLOW-2005 or MODFLOW-NWT model'
        """
        lines = [self._heading()]
        for name, statements in self._statements().items():
            if statements:
                lines += [f"{name}:", *(f"  {statement}" for statement in statements)]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()

    def _statements(self) -> dict[str, tuple[str, ...]]:
        compared = tuple(f"{well}: within {share:.2%} of the old peak" for well, share in self.differences.items())
        return {
            "Carried over": self.carried,
            "Assumed": self.assumed,
            "Lost": self.lost,
            "Old against new drawdown": compared or ("No old output was found.",),
        }

    def _heading(self) -> str:
        return f"Converted: {self.kind}"

    def _main_table(self) -> pd.DataFrame:
        # What was lost is shown under the table, as its warnings.
        rows = [(name, text) for name, texts in self._statements().items() if name != "Lost" for text in texts]
        return pd.DataFrame(rows, columns=["part", "statement"]).set_index("part").rename_axis(None)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        units = self.site.units
        told = {"carried": self.carried, "assumed": self.assumed, "lost": self.lost}
        rows = [("converted from", self.kind), *((fate, text) for fate, texts in told.items() for text in texts)]
        return {
            "Conversion": pd.DataFrame(rows, columns=["fate", "what"]),
            "Old against new": with_units(self.comparison, {"time": units.time, "old new": units.length}),
        }

    def _files(self) -> Files:
        comment = f"Converted from {self._record['source']!a} ({self.kind}); conversion.html says what was assumed."
        files = site_files(self.site, _SITE_FILE, comment)
        files["conversion.txt"] = self.summary() + "\n"
        if len(self._comparison):
            files[_COMPARISON_FILE] = csv_text(self._comparison, 8)
        return files

    @classmethod
    def _load(cls, folder: Path, record: dict[str, Any]) -> Self:
        if read_toml(folder / _SITE_FILE) != record["site"]:
            raise InputError(
                f"{_SITE_FILE} was changed after the conversion, which no longer describes it; open the site with "
                "`load`, or convert again",
                source=str(folder),
            )
        comparison = pd.DataFrame({"well": [], "time": [], "old": [], "new": []})
        if record["compared"]:
            comparison = read_table(folder / _COMPARISON_FILE, names=("well",))
        return cls(load_stored(folder / _SITE_FILE), record, comparison)


def make_conversion(site: Site, draft: Draft, comparison: pd.DataFrame, source: str) -> Conversion:
    record = {
        "format": RESULT_FORMAT,
        "source": source,
        "kind": draft.kind,
        "carried": list(dict.fromkeys(draft.carried)),
        **findings_record([*draft.lost, *draft.assumed]),
        "compared": len(comparison),
        # Users go on to edit the site file. This tells whether it is still the one that was compared.
        "site": tomllib.loads(str(site_files(site, _SITE_FILE)[_SITE_FILE])),
        "versions": package_versions(),
    }
    return Conversion(site, record, comparison)
