"""A fit as a PEST folder."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.findings import Finding
from .._core.output import json_text
from .._engines.choice import ChosenEngine
from .._estimation.assessment import assess
from .._estimation.modflow_search import find_optimum
from .._estimation.problem import Problem
from .._estimation.space import Space
from .._estimation.starts import starting_values
from .._readings.projects import unpack
from .._site.access import fault, is_hosted
from .._site.toml_io import site_files
from . import control, files, names
from .check import check_folder

# In the fit's own unknowns: how far default bounds lie from the start, and the prior's standard deviation.
_REACH = math.log(1e4)
_PRIOR_STDERR = math.log(3)
_README = """\
{title}

Run in this folder, which may be moved or copied:
  pestpp-glm pumptest.pst     least squares
  pestpp-ies pumptest.pst     an ensemble; first lower NOPTMAX to about 6
Then `pumptest read-pest .` turns PEST's output into a result and a report.

The forward run uses the {engine} engine. Observations are {scale}; observations.csv
gives the test, well and time of each. Weights are one over a standard deviation of {sigma:.4g}.
prior.unc holds the prior that pestpp-ies draws from.

Parameters:
{parameters}
"""


def parameter_table(space: Space, x: np.ndarray) -> pd.DataFrame:
    """PEST's parameter data. Other members of a group are tied to its first."""
    x = space.beside(x)
    short, values, rows = names.short_names(space.variable_of), space.values(x), {}
    for i, members in enumerate(space.members):
        limits = [member.stated for member in members]
        low = space.low[i] if any(stated[0] for stated in limits) else max(space.low[i], x[i] - _REACH)
        high = space.high[i] if any(stated[1] for stated in limits) else min(space.high[i], x[i] + _REACH)
        for member in members:
            lower, upper = space.value(member.name, low), space.value(member.name, high)
            # PEST limits changes in proportion to a value, so one that may be zero is shifted above it.
            offset = 0.0 if member.log else math.floor(lower - space.factor[member.name])
            slack = 1 + (1e-9 if member is members[0] else 1e-3)
            rows[short[member.name]] = {
                "partrans": "tied" if member is not members[0] else "log" if member.log else "none",
                "partied": short[members[0].name] if member is not members[0] else np.nan,
                "parchglim": "factor" if member.log else "relative",
                "parval1": values[member.name] - offset,
                "parlbnd": (lower - offset) / slack,
                "parubnd": (upper - offset) * slack,
                "pargp": member.key.lower()[:12],
                "offset": offset,
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def pest_scales(space: Space) -> np.ndarray:
    """How far PEST's unknown moves for a unit move of ours: it uses log10, and signed values as they are."""
    return np.array([1 / math.log(10) if first.log else space.factor[first.name] for first, *_ in space.members])


def observation_table(problem: Problem, weights: np.ndarray, sigma: float) -> pd.DataFrame:
    columns = {
        "obsval": problem.errors.target,
        "weight": np.sqrt(weights) / sigma,
        "obgnme": names.observation_groups(problem.survey),
    }
    return pd.DataFrame(columns, names.observation_names(problem.survey))


def write_setup(
    folder: Path, problem: Problem, choice: ChosenEngine, timeout: float | None, realizations: int
) -> list[Finding]:
    """Fill an empty folder, prove that it works, and return any findings."""
    site, space, errors = problem.site, problem.space, problem.errors
    if site.fit.errors == "correlated":
        raise fault(site, 'fit.errors: PEST gives least-squares estimates; use errors = "auto"')
    values, _ = starting_values(site)
    problem.progress("Laying out the model")
    engine, expected, findings = choice.settle(problem.survey, values)
    # The built-in fit supplies the noise and the biweights that PEST cannot find.
    reference = find_optimum(problem, choice if is_hosted(site) else ChosenEngine(None))
    sigma, (scatter, _) = errors.stated_sigma, errors.scatter(reference.solution.simulated, len(space))
    if sigma is None:
        sigma = max(scatter, 1e3 * errors.precision)
        cause = "Residuals are logarithmic" if errors.log else "No noise is given"
        message = f"{cause}, so PEST's weights use the scatter of the built-in fit, {sigma:.3g}."
        findings.append(Finding("noise_assumed", message))
    widening = assess(problem, reference.solution).widening
    if widening > 1 and scatter > 1e3 * errors.precision:
        # PEST takes errors as independent. One factor on all weights leaves its optimum where it was.
        sigma = widening * max(sigma, scatter)
        message = (
            f"The errors are correlated, so PEST's weights are lowered {widening:.2g} times: otherwise its intervals "
            "and ensembles would be too narrow."
        )
        findings.append(Finding("weights_lowered", message))
    if errors.biweight:
        message = "PEST has no biweight, so its weights are fixed at those that the built-in fit found."
        findings.append(Finding("biweights_fixed", message))
    x, short = space.point(values), names.short_names(space.variable_of)
    pst = control.new_control(
        parameter_table(space, x), observation_table(problem, errors.weights * reference.solution.robust, sigma)
    )
    _set_controls(pst)
    settings = {"format": 1, "engine": choice.name, "density": engine.density, "timeout": timeout, "parameters": short}
    texts = {
        **site_files(site.with_values({name: values[name] for name in short}), files.SITE),
        **names.observation_files(problem.survey, pst.obs_names),
        files.SETTINGS: json_text(settings | {"sigma": sigma}),
        "prior.unc": _prior(space, short),
        "README.txt": _README.format(
            title=site.title,
            engine=choice.name,
            scale="log10 of drawdown" if errors.log else f"drawdown in {site.units.length}",
            sigma=sigma,
            parameters="\n".join(f"  {s:12}  {name} ({space.parameters[name].unit})" for name, s in short.items()),
        ),
    }
    unpack({name: text.encode() if isinstance(text, str) else text for name, text in texts.items()}, folder)
    control.write_control(folder, pst, _options(realizations))
    check_folder(folder, errors.transform(expected), {s: name for name, s in short.items()}, problem.progress)
    return findings


def _set_controls(pst: Any) -> None:
    groups, data = pst.parameter_groups, pst.control_data
    groups["derinc"], groups["forcen"], groups["derincmul"] = 0.001, "switch", 2.0
    data.noptmax, data.facparmax, data.relparmax = 50, 10.0, 0.9
    data.phiredstp, data.nphistp, data.nphinored, data.relparstp, data.nrelpar = 1e-4, 2, 2, 1e-3, 2


def _options(realizations: int) -> dict[str, Any]:
    """Each is stated, since PEST++'s defaults differ between releases."""
    return {
        "parcov": "prior.unc",
        "uncertainty": False,
        "lambdas": "0.0,1.0,100.0",
        "lambda_scale_fac": "0.5,1.0",
        "max_run_fail": 1,
        "ies_num_reals": realizations,
        "ies_no_noise": False,
        "ies_lambda_mults": "0.1,1.0",
        "ies_save_binary": False,
    }


def _prior(space: Space, short: dict[str, str]) -> str:
    lines = []
    for i, (members, scale) in enumerate(zip(space.members, pest_scales(space), strict=True)):
        stated = all(any(member.stated[side] for member in members) for side in (0, 1))
        stderr = (space.high[i] - space.low[i]) / 4 if stated else _PRIOR_STDERR
        lines.append(f"  {short[members[0].name]} {stderr * scale:.6e}\n")
    return f"START STANDARD_DEVIATION\n{''.join(lines)}END STANDARD_DEVIATION\n"
