"""The ground round one pumped well in a host, and the correction that follows from it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..._core.findings import Finding
from ..._site.readings import Readings
from ..._site.site import Site
from ..._site.strata import Values
from ..._site.stresses import Stress
from ..survey import Survey
from . import barriers
from .anisotropy import ISOTROPIC, Anisotropy, acting_tensor, along_normal, face_normals, stated_tensor
from .cells import Cell
from .local_site import local_site
from .model import HostModel
from .near_well import correction
from .patch import patch_round
from .wells import PlacedWell, Scales, refuse_unknown_ground

# Tensors whose conductivities differ by less than this, in ln K, give cones that no reading tells apart.
_ALIKE = 0.05


class Surroundings:
    """`periods` are those of the host that the test lies in."""

    def __init__(self, site: Site, model: HostModel, well: PlacedWell, periods: set[int]) -> None:
        refuse_unknown_ground(site, model, well)
        self._site, self._model, self._well, grid = site, model, well, model.grid
        lengths = np.minimum(grid.top[well.nodes], well.screen[0]) - np.maximum(grid.bottom[well.nodes], well.screen[1])
        # Those that the screen is open to. A screen that misses them all is refused once the heads are known.
        self._open = well.nodes[lengths > 0] if (lengths > 0).any() else well.nodes
        thicknesses = (grid.top - grid.bottom)[self._open]
        tensors = [acting_tensor(model, model.flow, node) for node in self._open]
        self._anisotropy = Anisotropy.of(np.tensordot(thicknesses, tensors, 1))
        self._patch = patch_round(grid, self._open[0], self._anisotropy, model.xt3d)
        self._barriers = barriers.near(model, barriers.barriers_in(model, periods), well)

    def correction(
        self,
        values: Values,
        stress: Stress,
        readings: Readings,
        wells: Mapping[int, PlacedWell],
        columns: Mapping[int, list[Cell]],
        shares: Mapping[int, Mapping[int, float]],
    ) -> np.ndarray:
        """For the readings of this well's test. `columns` and `shares` are each well's cells, and their weights."""
        grid, scales = self._model.grid, Scales.of(self._site.units, self._model)
        local = local_site(
            self._site,
            values,
            test=stress.test,
            pumped=stress.well,
            wells=wells,
            columns=columns,
            grid=grid,
            anisotropy=self._anisotropy,
            scales=scales,
        )
        numbers = np.searchsorted(list(wells), readings.well)
        survey = Survey(local, replace(readings, test=np.zeros_like(readings.test), well=numbers))
        places = [well.column for well in wells.values()]
        if grid.plan:
            offsets = grid.plan.centres[places] - grid.plan.centres[self._well.column]
            weights = [self._passing(well, columns[i], shares[i]) for i, well in wells.items()]
        else:
            # The centres of other cells are unknown, so wells there are not corrected. Any offset will do for them.
            offsets, weights = np.ones((len(wells), 2)), [float(place == self._well.column) for place in places]
        return np.array(weights)[numbers] * correction(survey, self._patch, places, offsets, scales.length)

    def _passing(self, read: PlacedWell, cells: list[Cell], shares: Mapping[int, float]) -> float:
        """The share of the correction that reaches a well through the barriers before it."""
        return sum(
            shares[cell.node] * barriers.transmission(self._model, self._barriers, self._well, read, cell)
            for cell in cells
            if cell.node in shares
        )

    def findings(self) -> Iterator[Finding]:
        model, name = self._model, self._well.name
        if self._barriers:
            yield Finding(
                "host_barrier_near_well",
                f"A flow barrier (HFB) lies within three cells of {name}. The correction near the well knows no "
                "barrier, and is only lessened for wells behind one, so drawdown within those cells is rough; refine "
                "the host's grid there.",
                about=(name,),
            )
        stated = [Anisotropy.of(stated_tensor(model, model.flow, node)) for node in self._open]
        acting = [Anisotropy.of(acting_tensor(model, model.flow, node)) for node in self._open]
        if any(each.differs_from(self._anisotropy, _ALIKE) for each in acting):
            yield Finding(
                "host_anisotropy_varies",
                f"The layers that {name} is open to differ in their anisotropy in plan. The correction near the well "
                "takes their mean, so drawdown within a few cells is rough.",
                about=(name,),
            )
        if not model.xt3d and any(each.ratio > 1 + ISOTROPIC and self._is_oblique(each) for each in stated):
            yield Finding(
                "host_anisotropy_oblique",
                f"At {name} the axes of the host's anisotropy do not follow its cells' faces. Without XT3D, MODFLOW 6 "
                "then gives the cone of other ground than K, K22 and ANGLE1 describe; turn XT3D on.",
                about=(name,),
            )

    def _is_oblique(self, stated: Anisotropy) -> bool:
        """Two-point flow is exact only across faces whose normals are axes of the tensor."""
        normals = face_normals(self._model.grid, self._open[0])
        return any(
            np.log(normal @ stated.shape @ normal / along_normal(stated.shape, normal)) > _ALIKE for normal in normals
        )
