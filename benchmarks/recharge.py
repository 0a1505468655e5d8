"""Do the intervals of `recharge` hold the truth?

Usage: python benchmarks/recharge.py [TWINS [FIRST SEED]] [--first-order]
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

import flopy_pumptest as pt
from flopy_pumptest._core import programs
from flopy_pumptest._geostat.recharge import second_order

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import regions

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("count", type=int, nargs="?", default=60)
# The method was settled on the seeds below 40.
parser.add_argument("first", type=int, nargs="?", default=1000)
parser.add_argument("--first-order", action="store_true", help="leave the second-order term out of the cones")
options = parser.parse_args()
if options.first_order:
    second_order._LARGEST_VARIANCE = 0.0

rows = []
for seed in range(options.first, options.first + options.count):
    study, truth = regions.region(seed, programs.find("mf6"))
    found = pt.recharge(study)
    monthly, (total, s) = found.recharge, (found.parameters.loc[name] for name in ("recharge", "S"))
    mapped, kriged = regions.map_errors(found, study, truth)
    rows.append(
        {
            "total": total["value"],
            "total stderr": total["stderr"],
            "S": s["value"],
            "S stderr": s["stderr"],
            "total held": total["low"] <= regions.RECHARGE.sum() <= total["high"],
            "months held": ((monthly["low"] <= regions.RECHARGE) & (monthly["high"] >= regions.RECHARGE)).mean(),
            "S held": s["low"] <= regions.S <= s["high"],
            "map rmse": mapped,
            "kriging rmse": kriged,
            "map wins": mapped < kriged,
        }
    )
    print(seed, *(f"{name} {value:.3g}," for name, value in rows[-1].items()), flush=True)
print(pd.DataFrame(rows).astype(float).agg(["mean", "std", "sem"]).T.round(4))
