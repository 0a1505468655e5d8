"""One run of a radial model, and its drawdown at any place and time."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.errors import RunError
from ..._site.schema import Units
from ..layering.column import face_share, screen_shares, stratum_shares
from ..layering.ground import Bore, Ground
from ..survey import Survey
from .radial import DAMPING, RadialModel
from .run import DivergedError, Runner, check_balance, read_csv, read_heads
from .timing import History, Period, add_tdis

_NAME = "radial"


@dataclass(frozen=True, eq=False)
class Response:
    """Records have time first. Drawdown is by node and ring; inflow is by stratum, and `resting` is that before."""

    model: RadialModel
    history: History
    drawdown: np.ndarray
    level: np.ndarray
    inflow: np.ndarray
    resting: np.ndarray

    def profile(self, well: int) -> np.ndarray:
        """What a well's screen would read in each ring."""
        model = self.model
        opening, properties = model.column.screens[well], model.properties
        weights = (
            np.zeros(model.column.size)
            if opening.points
            else screen_shares(model.ground.bores[well], opening, properties)
        )
        for node, neighbour, weight in opening.points:
            share = (
                face_share(node, neighbour, properties.half_resistance, properties.contact_resistance)
                if node != neighbour
                else 0.0
            )
            weights[node] += weight * (1 - share)
            weights[neighbour] += weight * share
        return weights @ self.drawdown


def settling_period(schedule: Sequence[Period]) -> Period:
    """A wait long enough for the flow through the idle open well to become steady."""
    duration = sum(period.length for period in schedule)
    return Period(schedule[0].start - 1e5 * duration, 1e5 * duration, 1e-2 * schedule[0].scale, 60)


def onset(ground: Ground, bore: Bore, survey: Survey) -> float:
    """The longest first steps after a change of rate. Newton iterations fail if the well's level jumps."""
    if ground.top != "free_surface":
        return math.inf
    transmissivity = sum(s.kh * s.thickness for s in ground.strata)
    storage = bore.storage + bore.radius**2 * sum(s.ss * s.thickness for s in ground.strata)
    duration = survey.lag_range[1]
    return duration * 4.0 ** math.floor(math.log(storage / transmissivity / duration, 4))


def typical_drawdown(model: RadialModel, rates: Sequence[float], slug: float) -> float:
    transmissivity = model.properties.transmissivity[model.column.conducts].sum()
    return max(float(np.abs(rates).max()) / (2 * np.pi * transmissivity), abs(slug)) or 1.0


def add_output(model: Any, saved: dict[int, list[tuple[Any, ...]]]) -> None:
    import flopy

    name = model.name
    flopy.mf6.ModflowGwfoc(
        model, head_filerecord=f"{name}.hds", budgetcsv_filerecord=f"{name}.budget.csv", saverecord=saved
    )


def respond(
    runner: Runner,
    model: RadialModel,
    schedule: Sequence[Period],
    rates: Sequence[float],
    slug: float,
    stride: int,
    units: Units,
) -> Response:
    """Run the model, saving every `stride`th step. A run that diverges is tried again with a more cautious solver."""
    for caution in range(len(DAMPING) - 1):
        with contextlib.suppress(DivergedError):
            return _run(runner, model, schedule, rates, slug, stride, units, caution)
    return _run(runner, model, schedule, rates, slug, stride, units, len(DAMPING) - 1)


def _run(
    runner: Runner,
    model: RadialModel,
    schedule: Sequence[Period],
    rates: Sequence[float],
    slug: float,
    stride: int,
    units: Units,
    caution: int,
) -> Response:
    history, waits = History(schedule, stride), int(model.has_natural_flow)
    every = [settling_period(schedule)] * waits + list(schedule)

    def build(simulation: Any) -> None:
        add_tdis(simulation, every, units)
        scale = typical_drawdown(model, rates, slug)
        added = model.add_to(simulation, _NAME, [0.0] * waits + list(rates), slug, scale, units.length, caution)
        add_output(added, {0: [("head", "last")]} | {waits: [("head", "frequency", stride)]})

    steps = np.array([period.steps for period in schedule])
    with runner.completed(build, model.cells * steps.sum() * (10 if model.free else 1)) as folder:
        volume = float(np.abs(rates) @ [period.length for period in schedule]) + abs(slug) * model.bore.storage
        check_balance(folder / f"{_NAME}.budget.csv", volume)
        _, heads = read_heads(folder / f"{_NAME}.hds", model.cells, history.records + waits)
        observed = read_csv(folder / f"{_NAME}.well.csv") if model.kind == "maw" else {}
    skipped = every[0].steps * waits
    if observed:
        _check_delivery(model, observed, skipped, np.repeat(rates, steps), schedule[0].start)
    rows = np.concatenate(
        [[skipped - 1] * waits, np.arange(skipped + stride - 1, skipped + steps.sum(), stride)]
    ).astype(int)
    saved_rates = np.concatenate([[0.0] * waits, np.repeat(rates, steps // stride)])
    level, inflow = model.well_state(heads, {name: column[rows] for name, column in observed.items()}, saved_rates)
    inflow = inflow @ stratum_shares(model.bore, model.opening, model.properties)[model.screened]
    ground = heads[:, : np.prod(model.shape)].reshape(-1, *model.shape)
    if waits:
        return Response(model, history, ground[0] - ground[1:], level[0] - level[1:], inflow[1:], inflow[0])
    return Response(model, history, model.start[:, None] - ground, model.well_start - level, inflow, 0 * inflow[0])


def _check_delivery(
    model: RadialModel, observed: dict[str, np.ndarray], skipped: int, rates: np.ndarray, start: float
) -> None:
    short = np.flatnonzero(np.abs(observed["RATE"][skipped:] + rates) > 1e-4 * np.abs(rates).max())
    if len(short):
        time = start + observed["TIME"][skipped + short[0]] - (observed["TIME"][skipped - 1] if skipped else 0)
        raise RunError(
            f"well '{model.bore.name}' runs dry at time {time:.3g}: its level reaches the bottom of the screen and "
            "it cannot deliver the rate; lower the rate, or check the conductivities and the screen"
        )
