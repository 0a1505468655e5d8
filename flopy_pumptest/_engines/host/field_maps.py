"""Put the maps of a tomography on a host's grid."""

from collections.abc import Mapping

import numpy as np

from ..._core.errors import InputError, UnsupportedError
from ..._core.findings import Finding
from ..._site.access import field_of, is_volume
from ..._site.site import Site
from ..grid.operators import mean_level
from .findings import assumed_units
from .map_cover import Cover
from .mapping import only_flow_model
from .model import HostModel
from .properties import Properties, scaled_flow
from .tested_layers import tested_layers
from .wells import Scales

# Saturated thicknesses or transmissivities that differ by more than this share are not those of one aquifer.
_OTHER_AQUIFER = 0.2
# Conductivities that differ by this factor are those of other kinds of ground, such as sand and clay.
_OTHER_GROUND = 100.0
# No confined aquifer stores this much.
_LEAST_YIELD = 0.01
# A cell is beyond the maps if they cover less than this share of its height.
_ROUNDING = 1e-6


class _Updating:
    """The host's properties in the covered cells, in its own units, while the maps are put into them."""

    def __init__(self, site: Site, host: HostModel, radius: float | None) -> None:
        self.site, self.host, self.scales = site, host, Scales.of(site.units, host)
        self.findings = list(assumed_units(host, site.units))
        self.cover = Cover.of(site, host, self.scales.length, radius)
        if not is_volume(site):
            self.cover, findings = tested_layers(field_of(site), host, self.cover, self.scales.length)
            self.findings += findings
        nodes, grid = self.cover.nodes, host.grid
        self.bottom, self.top = grid.bottom[nodes], grid.top[nodes]
        self.converts = host.flow["icelltype"][nodes] != 0
        self.wet_top = host.wet_top[nodes]
        self.horizontal = host.horizontal_conductivity[nodes]
        self.vertical = host.conductivity("k33", host.flow)[nodes]
        # With STORAGECOEFFICIENT the array is Ss times the cell's thickness.
        by_thickness = bool(host.storage) and "STORAGECOEFFICIENT" in host.options("STO6")
        self.to_array = self.top - self.bottom if by_thickness else np.ones(len(nodes))
        self.ss = host.storage.get("ss", np.zeros(grid.size))[nodes] / self.to_array
        self.sy = host.storage.get("sy", np.zeros(grid.size))[nodes]
        self.drains = ("sy" in host.storage) & (host.storage.get("iconvert", np.zeros(grid.size))[nodes] != 0)

    @property
    def _has_water_table(self) -> np.ndarray:
        """By node: whether it drains, and its starting head is not above it."""
        return self.drains & (self.host.start[self.cover.nodes] <= self.top)

    @property
    def _is_uppermost_wet(self) -> np.ndarray:
        is_wet = self.wet_top > self.bottom
        return is_wet & (self.wet_top == self.cover.highest(np.where(is_wet, self.wet_top, -np.inf)))

    def _mapped(self, name: str) -> np.ndarray:
        """By node and mapped layer, in the host's units."""
        length, time = self.scales.length, self.scales.time
        factor = {"K": length / time, "T": length**2 / time, "Ss": 1 / length}.get(name, 1.0)
        values = factor * np.array(field_of(self.site).fields[name])
        return np.exp(self.cover.mean(np.log(values))) if name in ("K", "T") else self.cover.mean(values)

    def from_plan(self) -> None:
        """A column keeps the ratios among its layers, and its Kz/Kr."""
        aquifer, total, thickness = field_of(self.site), self.cover.total, self.wet_top - self.bottom
        conductivity, storage = (self._mapped(name)[:, 0] for name in aquifer.properties)
        if (total(thickness) <= 0).any():
            raise InputError("the host's starting heads leave columns under the maps dry; start it from heads at rest")
        if aquifer.properties[0] == "K":
            self._compare_thickness(float(np.median(total(thickness))))
            self._compare_yield(float(np.median(storage)))
            conductivity, self.sy = conductivity * total(thickness), storage
        else:
            self._take_storativity(storage, thickness)
            if self.converts.any():
                message = (
                    "The host's cells are convertible, so its starting heads gave the saturated thickness that turns T "
                    f"into K: about {np.median(total(thickness)):.3g} in its unit. Check that they are heads at rest."
                )
                self.findings.append(Finding("thickness_from_start", message, ("T",)))
        # T = Σ √(Kx·Ky)·b over a column's saturated thickness.
        factors = conductivity / total(self.horizontal * thickness)
        self.horizontal, self.vertical = self.horizontal * factors, self.vertical * factors

    def _take_storativity(self, storativity: np.ndarray, thickness: np.ndarray) -> None:
        """Where the host has a water table, a storativity of the size of a specific yield is one."""
        total = self.cover.total
        elastic = total(self.ss * thickness)
        has_water_table = total(self._has_water_table) > 0
        is_yield = has_water_table & (np.median(storativity) >= _LEAST_YIELD)
        scaled = np.where(elastic > 0, self.ss / np.maximum(elastic, 1e-300), 1 / total(thickness)) * storativity
        self.ss, self.sy = np.where(is_yield, self.ss, scaled), np.where(is_yield, storativity, self.sy)
        if has_water_table.any() and not field_of(self.site).steady:
            done = "was written as its Sy" if is_yield.any() else "was written as Ss, and its Sy still adds to that"
            message = f"The host has a water table under the maps, so the mapped S {done}."
            self.findings.append(Finding("storativity_at_water_table", message, ("S",)))

    def _compare_thickness(self, hosted: float) -> None:
        aquifer = field_of(self.site)
        ratio = (
            hosted / self.scales.length / (mean_level(aquifer.heads.values(), aquifer.top) - (aquifer.bottom or 0.0))
        )
        if abs(ratio - 1) > _OTHER_AQUIFER:
            message = (
                f"At its starting heads the host's saturated thickness is {ratio:.2g} times the site's, and so its T "
                "is that many times what the tests measured. Check that both describe the same aquifer."
            )
            self.findings.append(Finding("thickness_differs", message, ("K",)))

    def _compare_yield(self, mapped: float) -> None:
        if mapped < _LEAST_YIELD and self.drains.any() and not field_of(self.site).steady:
            message = (
                f"The mapped Sy of about {mapped:.2g}, which is of the size of a confined storativity, replaced the "
                "host's. If the tested aquifer is confined, give T = {} in [aquifer], and map it again."
            )
            self.findings.append(Finding("yield_too_small", message, ("Sy",)))

    def from_volume(self, anisotropy: np.ndarray) -> None:
        """A cell takes its mapped layers in parallel and in series, and keeps its own values for any rest."""
        aquifer, length = field_of(self.site), self.scales.length
        levels = length * np.linspace(aquifer.top or 0.0, aquifer.bottom or 0.0, len(anisotropy) + 1)
        # Above the maps, ground that is dry carries no flow, so its values must not dilute them.
        carries_up_to = levels[0] if aquifer.Sy else np.maximum(self.wet_top, levels[0])
        top = np.where(self.converts, np.minimum(self.top, carries_up_to), self.top)
        overlaps = np.maximum(np.minimum(top[:, None], levels[:-1]) - np.maximum(self.bottom[:, None], levels[1:]), 0)
        shares = overlaps / np.maximum(top - self.bottom, 1e-300)[:, None]
        covered, rest = shares.sum(axis=1) > _ROUNDING, np.maximum(1 - shares.sum(axis=1), 0)
        if not covered.any():
            raise InputError("the maps lie above or below the host's cells; check that both use one datum")
        conductivity = self._mapped("K")
        resistance = (shares / (conductivity * anisotropy)).sum(axis=1) + rest / self.vertical
        self.vertical = np.where(covered, 1 / resistance, self.vertical)
        self.horizontal = np.where(
            covered, (shares * conductivity).sum(axis=1) + rest * self.horizontal, self.horizontal
        )
        self.ss = np.where(covered, (shares * self._mapped("Ss")).sum(axis=1) + rest * self.ss, self.ss)
        self._compare_volume(covered, levels, conductivity)
        if aquifer.Sy and not aquifer.steady:
            self._take_yield(covered, levels[1], aquifer.Sy.mean or 0.0)
        elif not aquifer.steady and (draining := covered & self._is_uppermost_wet & self._has_water_table).any():
            message = (
                f"{self.cover.in_columns(draining)} the host has a water table within these confined maps, so its Sy "
                "still adds to the mapped storage."
            )
            self.findings.append(Finding("storativity_at_water_table", message, ("Ss",)))

    def _compare_volume(self, covered: np.ndarray, levels: np.ndarray, conductivity: np.ndarray) -> None:
        """The tests measured all the flow between the maps' top and bottom, and the host should carry the same."""
        total, thickness = self.cover.total, self.wet_top - self.bottom
        # Whatever is wet above a mapped water table is part of the same aquifer.
        counted = covered | ((self.bottom >= levels[-1]) & bool(field_of(self.site).Sy))
        measured = conductivity.mean(axis=1) * np.ptp(levels)
        ratio = total(counted * self.horizontal * thickness) / measured
        wet = np.maximum(np.minimum(self.wet_top, levels[0]) - np.maximum(self.bottom, levels[-1]), 0)
        share = total(wet) / np.ptp(levels)
        gaps = np.maximum(np.abs(ratio - 1), 1 - share)
        if (differs := gaps > _OTHER_AQUIFER).any():
            worst = gaps.argmax()
            message = (
                f"{self.cover.in_columns(differs)} the host does not match the mapped ground. In the worst, at its "
                f"starting heads, it holds {share[worst]:.0%} of the mapped thickness, and has {ratio[worst]:.2g} "
                "times the T that the tests measured, since beyond the maps its cells keep their own K. Check the "
                "datum, the starting heads, and that the host's layers end near the maps' top and bottom."
            )
            self.findings.append(Finding("thickness_differs", message, ("K",)))

    def _take_yield(self, covered: np.ndarray, base_of_top_layer: float, specific_yield: float) -> None:
        """Into the cells from the mapped water table down to the host's own, if that is lower."""
        water_table = self.cover.highest(np.where(self._is_uppermost_wet, self.wet_top, -np.inf))
        self.sy = np.where(covered & (self.top >= np.minimum(base_of_top_layer, water_table)), specific_yield, self.sy)
        if (self.drains & self._is_uppermost_wet & ~covered).any():
            message = "In places the host's water table starts in cells beyond the maps, which keep their own Sy."
            self.findings.append(Finding("storage_not_written_back", message, ("Sy",)))

    def flow(self) -> dict[str, np.ndarray]:
        host, nodes = self.host, self.cover.nodes
        horizontal, vertical = np.ones((2, host.grid.size))
        horizontal[nodes] = self.horizontal / host.horizontal_conductivity[nodes]
        vertical[nodes] = self.vertical / host.conductivity("k33", host.flow)[nodes]
        self._compare_ground(horizontal[nodes])
        return scaled_flow(host, horizontal, vertical)

    def _compare_ground(self, factors: np.ndarray) -> None:
        """Elevations cannot tell where a slip of datum, or a thinning sand, puts the maps into a clay."""
        contrasts = np.maximum(factors, 1 / factors)
        if (other := contrasts > _OTHER_GROUND).any():
            message = (
                f"{self.cover.in_columns(other)} the maps change the host's K by a factor of over {_OTHER_GROUND:g}, "
                f"and up to {contrasts.max():.3g}: an aquitard may have been taken for the aquifer, or the reverse. "
                "Check the datum and the units, and see in the changes that the layers are the tested ones."
            )
            self.findings.append(Finding("ground_differs", message, field_of(self.site).properties[:1]))

    def storage(self) -> dict[str, np.ndarray]:
        host, nodes, aquifer = self.host, self.cover.nodes, field_of(self.site)
        drains = self.drains.any()
        if aquifer.steady or not host.storage:
            cause = "Steady maps have no storage" if aquifer.steady else "The host has no storage package"
            self.findings.append(Finding("storage_not_written_back", f"{cause}, so no storage was written back."))
            return {}
        if "TVS" in host.varying or host.file_of("CSUB6"):
            raise UnsupportedError("the host's TVS or CSUB would replace the mapped storage; remove it in a copy")
        if (aquifer.Sy or aquifer.properties[1] == "Sy") and (confined := self._is_uppermost_wet & ~self.drains).any():
            message = (
                f"{self.cover.in_columns(confined)} the host's uppermost wet cells do not drain, so MODFLOW uses no "
                "specific yield there. Make them convertible, with ICONVERT and an SY array."
            )
            self.findings.append(Finding("storage_not_written_back", message, ("Sy",)))
        arrays = {key: array.copy() for key, array in host.storage.items()}
        for key, values in {"ss": self.ss * self.to_array, **({"sy": self.sy} if drains else {})}.items():
            if key in arrays:
                # Dividing by the thickness and multiplying again must not count as a change.
                arrays[key][nodes] = np.where(
                    np.isclose(values, arrays[key][nodes], 1e-12, 0), arrays[key][nodes], values
                )
        return arrays


def mapped_properties(
    site: Site, anisotropy: np.ndarray | None, files: Mapping[str, bytes], radius: float | None
) -> tuple[Properties, list[Finding]]:
    """`site` is that of a tomogram. In three dimensions, `anisotropy` is Kz/Kr by mapped layer."""
    updating = _Updating(site, only_flow_model(files), radius)
    if anisotropy is None:
        updating.from_plan()
    else:
        updating.from_volume(anisotropy)
    return Properties({updating.host: updating.flow() | updating.storage()}), updating.findings
