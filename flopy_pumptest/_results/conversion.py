"""The outcome of converting a legacy model."""

from dataclasses import dataclass

import pandas as pd

from .._site.site import Site


@dataclass(frozen=True, eq=False)
class Conversion:
    """A converted site, and what became of the old model. `comparison` has well, time, old and new drawdown."""

    _RECORD_FILE = "conversion.json"

    site: Site
    kind: str
    carried: tuple[str, ...]
    assumed: tuple[str, ...]
    lost: tuple[str, ...]
    comparison: pd.DataFrame

    @property
    def differences(self) -> pd.Series:
        """By well, the largest difference between old and new drawdown as a share of the old peak."""
        table = self.comparison.assign(
            gap=(self.comparison["new"] - self.comparison["old"]).abs(), size=self.comparison["old"].abs()
        )
        return table.groupby("well", sort=False)["gap"].max() / table.groupby("well", sort=False)["size"].max()

    def summary(self) -> str:
        compared = [f"{well}: within {share:.2%} of the old peak" for well, share in self.differences.items()]
        parts = {
            "Carried over": self.carried,
            "Assumed": self.assumed,
            "Lost": self.lost,
            "Old against new drawdown": compared or ["No old output was found."],
        }
        return "\n".join(
            [
                f"Converted: {self.kind}",
                *(f"{name}:\n  " + "\n  ".join(lines) for name, lines in parts.items() if lines),
            ]
        )
