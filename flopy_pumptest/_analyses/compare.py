"""Fit several models to the same readings and rank them."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.errors import InputError, Progress, PumpTestError, RunError, listing, require_choice, silent
from .._core.findings import Finding, findings_record
from .._engines.choice import EngineName
from .._engines.survey import fitted_survey
from .._estimation.error_model import ErrorModel
from .._results.base import RESULT_FORMAT
from .._results.comparison import Comparison
from .._results.fit import Result
from .._site.access import fault, refuse_field
from .._site.aquifers import Aquifer, keys_of
from .._site.models import NAMED_MODELS, NamedModel
from .._site.site import Site
from .._site.stresses import stressed_wells
from .._site.toml_io import SiteOrPath, as_site
from .fit import fit

# Models closer than this in AICc cannot be told apart.
_CLOSE = 2.0


def compare(
    site: SiteOrPath | Mapping[str, Site],
    engine: EngineName = "auto",
    *,
    models: Sequence[str] | None = None,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Fit several models to the same readings, and rank them by AICc.

    Parameters
    ----------
    site : Site, path, or mapping of str to Site
        One site with a named model, or sites of your own by name.
    engine : {"auto", "mf6", "analytic"}
    models : sequence of str, optional
        Named models. By default, all that suit the site.
    timeout, executor, progress
        As in `fit`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> comparison = pt.compare("example_models/cooper/site.toml", "analytic", models=["theis", "hantush_jacob"])
    >>> comparison.table["rank"].to_dict()
    {'hantush_jacob': 1, 'theis': 2}
    """
    candidates, findings = (dict(site), []) if isinstance(site, Mapping) else _named_candidates(as_site(site), models)
    results = {}
    for tried, (name, candidate) in enumerate(candidates.items(), 1):
        try:
            told = _prefixed(progress, name)
            results[name] = fit(candidate, engine, timeout=timeout, executor=executor, progress=told)
        except PumpTestError as error:
            if len(results) + len(candidates) - tried < 2:
                raise
            findings.append(Finding("model_left_out", f"{name} was left out: {error}"))
    if len(results) < 2:
        reasons = " ".join(finding.message for finding in findings)
        raise InputError(f"at least two models are needed; name more, or give several site files. {reasons}")
    rows = _rank(results)
    ranked = {row["model"]: results[row["model"]] for row in rows}
    first, best = next(iter(ranked.items()))
    if not best.converged:
        raise RunError(f"the fit of {first} did not converge, so no ranking holds; give it starting values")
    findings += [replace(finding, message=f"{first}: {finding.message}") for finding in best._findings]
    record = {
        "format": RESULT_FORMAT,
        "engine": best.engine,
        "n": best.n,
        "best": first,
        "models": [row | {"parameters": ranked[row["model"]].to_dict()["parameters"]} for row in rows],
        "verdict": _verdict(rows, ranked),
        **findings_record(findings),
    }
    return Comparison(record, ranked)


def _prefixed(progress: Progress, name: str) -> Progress:
    return lambda message: progress(f"{name}: {message}")


def _named_candidates(site: Site, models: Sequence[str] | None) -> tuple[dict[str, Site], list[Finding]]:
    refuse_field(site)
    if not isinstance(site.aquifer, Aquifer):
        remedy = "give several site files to compare"
        raise fault(site, f"aquifer.model: the named models cannot stand for these layers; {remedy}")
    for model in models or ():
        require_choice("model", model, NAMED_MODELS)
    candidates, skipped = {}, []
    for model in models or NAMED_MODELS:
        try:
            candidates[model] = site.replace(aquifer=_as_model(site, site.aquifer, NAMED_MODELS[model]))
        except InputError as error:
            if models:
                raise
            skipped.append(Finding("model_left_out", f"{model} was left out: {error.faults[0]}."))
    return candidates, skipped


def _as_model(site: Site, own: Aquifer, model: NamedModel) -> dict[str, Any]:
    """[aquifer] under another model, with all that means the same there."""
    meanings = NAMED_MODELS[own.model].parameters
    valid = {key for key in keys_of(model) if meanings.get(key) in (None, model.parameters.get(key))}
    vertical_flow = "kz_kr" in model.parameters or ("kz_kr" in model.options and _partly_screened(site, own))
    aquifer = {key: value for key, value in own.to_dict().items() if key in valid and key != "kz_kr"}
    if vertical_flow:
        aquifer["kz_kr"] = {} if own.kz_kr is None else own.kz_kr
        if "thickness" in aquifer and not any(well.screen for well in site.wells_and_ports.values()):
            aquifer |= {"top": 0.0, "bottom": -aquifer.pop("thickness")}
    return aquifer | {"model": model.name}


def _partly_screened(site: Site, aquifer: Aquifer) -> bool:
    screens = [site.wells_and_ports[name].screen for name in stressed_wells(site.tests)]
    return aquifer.top is not None and any(screen not in (None, (aquifer.top, aquifer.bottom)) for screen in screens)


def _rank(results: Mapping[str, Result]) -> list[dict[str, Any]]:
    misfits = {name: ErrorModel(fitted_survey(r.site)) for name, r in results.items()}
    first = next(iter(misfits.values()))
    for name, misfit in misfits.items():
        same = len(misfit.target) == len(first.target) and np.allclose(misfit.target, first.target)
        if not (same and np.allclose(misfit.weights, first.weights)):
            raise InputError(
                f"{name} has other readings, weights or residuals than the first site; AICc needs the same"
            )
    # A reading that every model rejects as an outlier judges none of them.
    judged = np.any([result._weights > 0 for result in results.values()], axis=0)
    count = int(judged.sum())
    rows: list[dict[str, Any]] = []
    for name, result in results.items():
        unknowns = len(result._record["unknowns"])
        # A model must not win by fitting an engine's own error.
        floor = result._engine.abilities.accuracy * first.peak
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
    if results[best["model"]]._has("correlated_residuals"):
        lines.append("Even the best model misses systematically, so AICc favours extra parameters too much.")
    return lines


def _parameters(names: set[str]) -> str:
    return f"parameter{'s' if len(names) > 1 else ''} ({listing(sorted(names))})"
