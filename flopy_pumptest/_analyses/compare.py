"""Fit several models to the same readings and rank them."""

import math
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError, Progress, PumpTestError, RunError, listing, require_choice, silent
from .._core.output import csv_text, json_text, write_folder
from .._estimation.misfit import Misfit, fitted_survey
from .._results.fit import Result
from .._site.schema import LEAKY_MODELS, NAMED_MODELS, NamedAquifer
from .._site.site import Site
from .._site.toml_io import as_site
from .fit import fit

# Models closer than this in AICc cannot be told apart.
_CLOSE = 2.0
# A model must not win by fitting an engine's own error, as a share of the peak.
_ENGINE_ERROR = {"analytic": 1e-6, "mf6": 3e-4}


@dataclass(frozen=True, eq=False)
class Comparison:
    """`results` runs from the best model to the worst; `verdict` says in words what the ranking means."""

    results: Mapping[str, Result]
    verdict: tuple[str, ...]
    warnings: tuple[str, ...]
    _rows: list[dict[str, Any]]

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(), *self.verdict])

    @property
    def best(self) -> Result:
        return next(iter(self.results.values()))

    @property
    def table(self) -> pd.DataFrame:
        """By model: rank, unknowns, rmse, aicc, its excess `delta` over the best, Akaike weight, and converged."""
        return pd.DataFrame(self._rows).set_index("model")

    def to_dict(self) -> dict[str, Any]:
        models = [row | {"parameters": self.results[row["model"]].to_dict()["parameters"]} for row in self._rows]
        head = {"format": 1, "engine": self.best.engine, "n": self.best.n, "best": self._rows[0]["model"]}
        return head | {"models": models, "verdict": list(self.verdict), "warnings": list(self.warnings)}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write comparison.json, comparison.csv and report.html."""
        from .._report import html

        files = {"comparison.csv": csv_text(self.table.reset_index()), "report.html": html.comparison_report(self)}
        write_folder(Path(folder), files | {"comparison.json": json_text(self.to_dict())})


def compare(
    site: Site | str | os.PathLike[str] | Mapping[str, Site],
    engine: str = "auto",
    *,
    models: Sequence[str] | None = None,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Rank the named `models` (by default all that suit the site) by AICc, or sites of your own given by name."""
    candidates, warnings = (dict(site), []) if isinstance(site, Mapping) else _named_candidates(as_site(site), models)
    results = {}
    for name, candidate in candidates.items():
        try:
            results[name] = fit(
                candidate, engine, timeout=timeout, executor=executor, progress=_prefixed(progress, name)
            )
        except PumpTestError as error:
            if len(results) + len(candidates) - list(candidates).index(name) <= 2:
                raise
            warnings.append(f"{name} was left out: {error}")
    if len(results) < 2:
        raise InputError("at least two models are needed; name more, or give several site files. " + " ".join(warnings))
    rows = _rank(results)
    ranked = {row["model"]: results[row["model"]] for row in rows}
    if not rows[0]["converged"]:
        raise RunError(f"the fit of {rows[0]['model']} did not converge, so no ranking holds; give it starting values")
    warnings += [f"{rows[0]['model']}: {text}" for text in next(iter(ranked.values())).warnings]
    return Comparison(ranked, tuple(_verdict(rows, ranked)), tuple(warnings), rows)


def _prefixed(progress: Progress, name: str) -> Progress:
    return lambda message: progress(f"{name}: {message}")


def _named_candidates(site: Site, models: Sequence[str] | None) -> tuple[dict[str, Site], list[str]]:
    site._refuse_field()
    own = site._aquifer
    if not isinstance(own, NamedAquifer):
        raise site._fault(
            "aquifer.model: the named models cannot stand for these layers; give several site files to compare"
        )
    for model in models or ():
        require_choice("model", model, NAMED_MODELS)
    candidates, skipped = {}, []
    for model in models or NAMED_MODELS:
        valid = set(NamedAquifer.valid_keys({"model": model}))
        # The resistance of an aquitard is not that of a matrix block, nor is an anisotropy any use without screens.
        valid -= {"c"} if (model in LEAKY_MODELS) != (own.model in LEAKY_MODELS) else set()
        valid -= {"kz_kr"} if model != "neuman" and not _partly_screened(site, own) else set()
        aquifer = {key: value for key, value in site._description["aquifer"].items() if key in valid} | {"model": model}
        if "kz_kr" in valid:
            aquifer.setdefault("kz_kr", {})
        if model == "neuman" and "thickness" in aquifer and not any(well.screen for well in site._wells.values()):
            aquifer |= {"top": 0.0, "bottom": -float(aquifer.pop("thickness"))}
        try:
            candidates[model] = site.replace(aquifer=aquifer)
        except InputError as error:
            if models:
                raise
            skipped.append(f"{model} was left out: {error.faults[0]}.")
    return candidates, skipped


def _partly_screened(site: Site, aquifer: NamedAquifer) -> bool:
    screens = [site._wells[name].screen for test in site._tests for name in (*test.rates, *test.slug)]
    return aquifer.top is not None and any(screen not in (None, (aquifer.top, aquifer.bottom)) for screen in screens)


def _rank(results: Mapping[str, Result]) -> list[dict[str, Any]]:
    misfits = {name: Misfit(fitted_survey(r.site), r.site._options) for name, r in results.items()}
    first = next(iter(misfits.values()))
    for name, misfit in misfits.items():
        same = len(misfit.target) == len(first.target) and np.allclose(misfit.target, first.target)
        if not (same and np.allclose(misfit.prior, first.prior)):
            raise InputError(
                f"{name} has other readings, weights or residuals than the first site; AICc needs the same"
            )
    # A reading that every model rejects as an outlier judges none of them.
    judged = np.any([result._weights > 0 for result in results.values()], axis=0)
    count = int(judged.sum())
    rows: list[dict[str, Any]] = []
    for name, result in results.items():
        unknowns = len(result._record["unknowns"])
        floor = _ENGINE_ERROR[result.engine] * (1 if first.log else np.abs(first.observed).max())
        variance = np.mean(misfits[name].residuals(result._simulated)[judged] ** 2) + floor**2
        k = unknowns + 1
        aicc = count * math.log(variance) + 2 * k * count / (count - k - 1) if count > k + 1 else math.inf
        rows.append(
            {"model": name, "unknowns": unknowns, "rmse": result.rmse, "aicc": aicc, "converged": result.converged}
        )
    rows.sort(key=lambda row: row["aicc"])
    if rows[0]["aicc"] == math.inf:
        raise InputError(f"{count} readings are too few to compare these models; add readings")
    likelihoods = [math.exp((rows[0]["aicc"] - row["aicc"]) / 2) for row in rows]
    return [
        {"rank": i + 1, **row, "delta": row["aicc"] - rows[0]["aicc"], "weight": likelihoods[i] / sum(likelihoods)}
        for i, row in enumerate(rows)
    ]


def _verdict(rows: list[dict[str, Any]], results: Mapping[str, Result]) -> list[str]:
    best = rows[0]
    lines = [f"{best['model']} ranks first, with {best['weight']:.0%} of the Akaike weight."]
    own = set(results[best["model"]]._record["unknowns"])
    for row in rows[1:]:
        theirs = set(results[row["model"]]._record["unknowns"])
        if row["unknowns"] > best["unknowns"]:
            lines.append(
                f"{row['model']} does not earn its extra {_parameters(theirs - own)}: the fit gains too little."
            )
        elif row["delta"] < _CLOSE and row["unknowns"] < best["unknowns"]:
            lines.append(f"{best['model']} barely earns its extra {_parameters(own - theirs)}; prefer {row['model']}.")
        elif row["delta"] < _CLOSE:
            lines.append(f"The readings cannot tell {row['model']} from {best['model']}; let the geology decide.")
    if any("residuals are correlated" in text for text in results[best["model"]].warnings):
        lines.append("Even the best model misses systematically, so AICc favours extra parameters too much.")
    return lines


def _parameters(names: set[str]) -> str:
    return f"parameter{'s' * (len(names) > 1)} ({listing(sorted(names))})"
