"""The USGS test at Cape Cod, by inflow and by the number of drainage constants: python benchmarks/cape_cod.py"""

import warnings
from pathlib import Path

import flopy_pumptest as pt

SITE = Path(__file__).parents[2] / "shared/cases/cape_cod/site.toml"
PUMPED = "F507-080"

warnings.simplefilter("ignore", pt.PumpTestWarning)
given = pt.load(SITE)
for inflow, count in [("uniform", 3), *((given.wells[PUMPED].inflow, count) for count in range(5))]:
    wells = {**given.wells, PUMPED: given.wells[PUMPED].replace(inflow=inflow)}
    result = pt.fit(
        given.replace(wells=wells, aquifer=given.aquifer.replace(drainage=[{}] * count or None)), "analytic"
    )
    values = {**result.parameters["value"], **result.derived["value"]}
    found = (f"{name} {values[name]:.5g}," for name in ("K", "Kz", "Ss", "Sy"))
    print(f"{inflow}, {count} constants:", *found, f"rmse {result.rmse:.4f}", flush=True)
