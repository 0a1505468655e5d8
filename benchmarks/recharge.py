"""Do the intervals of `recharge` hold the truth? Usage: python benchmarks/recharge.py [TWINS [FIRST SEED]]"""

import sys
from pathlib import Path

import pandas as pd

import flopy_pumptest as pt
from flopy_pumptest._core import programs

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import regions

# The method was settled on the seeds below 40.
count = int(sys.argv[1]) if len(sys.argv) > 1 else 60
first = int(sys.argv[2]) if len(sys.argv) > 2 else 1000
rows = []
for seed in range(first, first + count):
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
