"""What a host is made of: its periods, and its flow models with their cells' properties, in its own units."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..._core.errors import InputError, UnsupportedError, listing
from ..._readings.mf6_arrays import Array
from ..._readings.mf6_references import SIMULATION
from ..._readings.mf6_syntax import Line
from ..mf6.project import Project, steady_periods, timing_of
from .catalogue import refuse_unsupported
from .grid import Grid, read_grid, required

TIMES = {"seconds": "s", "minutes": "min", "hours": "h", "days": "d", "years": "yr"}
# MODFLOW marks dry and inactive cells with heads of ±1e30. No real head or drawdown comes near this.
DRY_HEAD = 1e20
ARRAYS = {
    "NPF6": ("icelltype", "k", "k22", "k33", "angle1", "angle2", "angle3", "wetdry"),
    "STO6": ("iconvert", "ss", "sy"),
    "IC6": ("strt",),
    "CSUB6": ("cg_ske_cr", "cg_theta", "sgm", "sgs"),
}
# CSUB's own values of water's unit weight and compressibility, and of the porosity.
_GAMMA_W, _BETA, _POROSITY = 9806.65, 4.6512e-10, 0.2


class Host:
    """A simulation. `adaptive` has the line of ATS for each period, from 1, that sets its own steps.

    With `by_node`, wells are placed by the numbers of their cells, and any coordinates of DISU are left out.
    """

    def __init__(self, files: Mapping[str, bytes], by_node: bool = False) -> None:
        self.by_node = by_node
        self.project = project = Project(files)
        options = project.settings(project.timing)
        self.time_unit = TIMES.get(options["TIME_UNITS"].word(1).lower()) if "TIME_UNITS" in options else None
        self.adaptive: dict[int, Line] = {}
        if "ATS6" in options:
            lines = project.lines(project.opened(options["ATS6"], 2).name, "perioddata")
            self.adaptive = {line.integer(0): line for line in lines}
        self.periods = [
            (length, 1, 1.0) if number in self.adaptive else (length, steps, multiplier)
            for number, (length, steps, multiplier) in enumerate(timing_of(project), 1)
        ]
        if any(length < 0 or steps < 1 or multiplier <= 0 for length, steps, multiplier in self.periods):
            raise InputError("a period's length, steps or multiplier is impossible; mend it", source=project.timing)
        self.goes_on_unconverged = "CONTINUE" in project.settings(SIMULATION)
        self.flow_models = [HostModel(self, model.name) for model in project.models if model.kind == "GWF6"]
        if not self.flow_models:
            kinds = listing(model.kind for model in project.models) or "no model"
            raise UnsupportedError(f"the project has {kinds}, and no flow model; give the one that has the GWF6 model")

    @property
    def period_ends(self) -> np.ndarray:
        return np.cumsum([length for length, _, _ in self.periods])

    @property
    def end(self) -> float:
        return float(self.period_ends[-1])


class HostModel:
    """One flow model. Arrays run over all cells in MODFLOW's order, and are read when they are first needed."""

    def __init__(self, host: Host, name: str) -> None:
        self.host, self.name, self._project = host, name, host.project

    @cached_property
    def grid(self) -> Grid:
        return read_grid(self._project, self.name, self.host.by_node)

    @cached_property
    def joined(self) -> list["HostModel"]:
        """This model, and then those that exchanges join it to. What they hold has been checked to be supported."""
        pairs = [
            set(each.names[:2]) for each in self._project.listed(SIMULATION, "exchanges") if each.kind == "GWF6-GWF6"
        ]
        names = {self.name}
        while reached := [pair for pair in pairs if len(pair & names) == 1 and len(pair) == 2]:
            names.update(*reached)
        models = [self, *(model for model in self.host.flow_models if model.name in names and model is not self)]
        refuse_unsupported(self._project, [model.name for model in models])
        return models

    def file_of(self, kind: str) -> str | None:
        return self._project.file_of(self.name, kind)

    def options(self, kind: str) -> dict[str, Line]:
        return self._project.settings(self.file_of(kind))

    def arrays_in(self, project: Project, kind: str) -> dict[str, Array]:
        """Of a package such as NPF6, in the host's project or a copy of it."""
        file = project.file_of(self.name, kind)
        shape = self.grid.array_shape(by_row=kind != "NPF6")
        return project.arrays(file, {key.upper(): shape for key in ARRAYS[kind]}) if file else {}

    def _values(self, kind: str, *needed: str) -> dict[str, np.ndarray]:
        arrays, file = self.arrays_in(self._project, kind), self.file_of(kind)
        if file is None and needed:
            raise InputError(f"the flow model {self.name} has no {kind} package; add it")
        return {key: required(arrays, key, file or "") for key in (*arrays, *needed)}

    @cached_property
    def flow(self) -> dict[str, np.ndarray]:
        return {"icelltype": np.zeros(self.grid.size, int)} | self._values("NPF6", "k")

    @cached_property
    def storage(self) -> dict[str, np.ndarray]:
        """Empty if the model stores no water, as when a steady one has zeros in its STO package."""
        arrays = self._values("STO6")
        stores = np.any(arrays.get("ss", 0)) or np.any(arrays.get("sy", 0) * arrays.get("iconvert", 0))
        return arrays if stores or self.file_of("CSUB6") else {}

    @cached_property
    def start(self) -> np.ndarray:
        return self._values("IC6", "strt")["strt"]

    @cached_property
    def steady(self) -> list[bool]:
        return steady_periods(self._project, self.name, len(self.host.periods))

    @cached_property
    def is_ratio_to_k(self) -> dict[str, bool]:
        return {key: f"{key.upper()}OVERK" in self.options("NPF6") for key in ("k22", "k33")}

    @cached_property
    def xt3d(self) -> bool:
        return "XT3D" in self.options("NPF6")

    def conductivity(self, key: str, flow: Mapping[str, np.ndarray]) -> np.ndarray:
        """k22 or k33, however the host states it."""
        if key not in flow:
            return flow["k"]
        return flow[key] * flow["k"] if self.is_ratio_to_k[key] else flow[key]

    @cached_property
    def horizontal_conductivity(self) -> np.ndarray:
        """√(Kx·Ky), which is what a pumped well feels."""
        return np.sqrt(self.flow["k"] * self.conductivity("k22", self.flow))

    @cached_property
    def wet_top(self) -> np.ndarray:
        """How high each cell is saturated at the starting heads."""
        grid = self.grid
        return np.where(self.flow["icelltype"] != 0, np.clip(self.start, grid.bottom, grid.top), grid.top)

    @cached_property
    def compaction_storage(self) -> np.ndarray:
        """The elastic specific storage that CSUB gives the coarse material: Ssk + γw·β·θ."""
        if not self.file_of("CSUB6"):
            return np.zeros(self.grid.size)
        arrays, options = self._values("CSUB6", "cg_ske_cr"), self.options("CSUB6")
        gamma, beta = (
            options[key].number(1) if key in options else own for key, own in (("GAMMAW", _GAMMA_W), ("BETA", _BETA))
        )
        # With compression indices the array is no storage, which then follows from the effective stress.
        skeleton = arrays["cg_ske_cr"] * ("COMPRESSION_INDICES" not in options)
        return skeleton + gamma * beta * arrays.get("cg_theta", _POROSITY)

    @cached_property
    def varying(self) -> dict[str, np.ndarray]:
        """For TVK and TVS, if the model has them: which cells they give other values."""
        found = {}
        for kind, option in (("NPF6", "TVK6"), ("STO6", "TVS6")):
            if line := self.options(kind).get(option):
                blocks = self._project.periods(self._project.opened(line, 2).name).values()
                nodes = [self.grid.node_in(line) for block in blocks for line in self._project.lines_of(block)]
                found[option[:-1]] = np.isin(np.arange(self.grid.size), nodes)
        return found
