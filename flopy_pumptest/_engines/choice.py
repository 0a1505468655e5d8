"""Choose the engine for a site."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from .._core import programs
from .._core.errors import InputError, Progress, RunError, UnsupportedError, require_choice, silent
from .._core.findings import Finding
from .._site.access import fault, is_hosted
from .._site.site import Site
from .._site.strata import Values
from .abilities import ANALYTIC, RADIAL_MODFLOW
from .analytic.engine import AnalyticEngine
from .engine import Engine, settle
from .mf6.engine import Mf6Engine
from .mf6.launch import NOT_FOUND
from .mf6.run import Runner
from .mf6.support import refuse_beyond_modflow
from .survey import Survey

EngineName = Literal["auto", "mf6", "analytic"]
_FALLBACK = Finding(
    "modflow_not_found", "MODFLOW 6 was not found, so the analytic engine was used; get it with `pumptest install`."
)
EXECUTOR_UNUSED = Finding(
    "executor_unused", "PEST++ starts its own runs, and does not use the executor; give it workers instead."
)


@dataclass(frozen=True)
class ChosenEngine:
    """It makes engines of the kind that was chosen. `runner` starts MODFLOW 6, and is None for the analytic engine."""

    runner: Runner | None
    findings: tuple[Finding, ...] = ()

    @property
    def name(self) -> str:
        return (RADIAL_MODFLOW if self.runner else ANALYTIC).name

    @property
    def modflow(self) -> Runner:
        if self.runner is None:
            raise RunError(NOT_FOUND)
        return self.runner

    def make(self, survey: Survey, values: Values, density: float = 1.0) -> Engine:
        if is_hosted(survey.site):
            from .host.engine import HostEngine

            return HostEngine(survey, values, self.modflow)
        if self.runner:
            return Mf6Engine(survey, values, density, self.runner)
        return AnalyticEngine(survey, values, density)

    def settle(self, survey: Survey, values: Values) -> tuple[Engine, np.ndarray, list[Finding]]:
        """An engine whose grid is fine enough for these values, and its drawdown."""
        return settle(lambda density: self.make(survey, values, density), values)

    def versions(self) -> dict[str, str]:
        if self.runner:
            return programs.package_versions("flopy") | {"MODFLOW": self.runner.version}
        return programs.package_versions()


def choose(
    site: Site, engine: str, timeout: float | None = None, executor: Executor | None = None, progress: Progress = silent
) -> ChosenEngine:
    require_choice("engine", engine, get_args(EngineName))
    if timeout is not None and not 0 < timeout < math.inf:
        raise InputError(f"the timeout must be a number of seconds above zero, not {timeout}")
    findings, beyond_modflow = [], RADIAL_MODFLOW.lacks(site) if not is_hosted(site) else []
    if beyond_modflow and engine == "auto" and not ANALYTIC.lacks(site):
        message = f"The analytic engine was used, since MODFLOW 6 lacks {beyond_modflow[0].partition(': ')[2]}."
        return ChosenEngine(None, (Finding("beyond_modflow", message, severity="note"),))
    if engine != "analytic":
        refuse_beyond_modflow(site)
        complaints = programs.variable_warnings("mf6")
        findings = [Finding("program_variable", complaint) for complaint in complaints]
        if executable := programs.find("mf6"):
            return ChosenEngine(Runner(executable, timeout, executor, progress), tuple(findings))
        if engine == "mf6":
            raise RunError(" ".join([*complaints, NOT_FOUND]))
        findings.append(_FALLBACK)
    if lacking := ANALYTIC.lacks(site):
        remedy = "use the mf6 engine" if engine == "analytic" else NOT_FOUND
        faults = (f"{what} is beyond the analytic engine; {remedy}" for what in lacking)
        raise fault(site, *faults, kind=UnsupportedError)
    return ChosenEngine(None, tuple(findings))


def quickest(site: Site) -> ChosenEngine:
    """The analytic engine, unless the site needs MODFLOW 6."""
    return choose(site, "mf6" if ANALYTIC.lacks(site) else "analytic")
