"""MODFLOW 6 against the analytic engine on many seeded random sites: python benchmarks/engines_agree.py"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from random_sites import random_aquifer, random_stack
from support import drawdown, worst_error


def aquifer_error(seed):
    site = random_aquifer(seed)
    return worst_error(drawdown(site, "mf6"), drawdown(site))


def stack_error(seed):
    site = random_stack(seed, 2 + seed * 7 % 29)
    return worst_error(drawdown(site, "mf6"), drawdown(site))


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for name, error, seeds in (("aquifers", aquifer_error, range(200)), ("stacks", stack_error, range(40))):
            errors = np.array(list(pool.map(error, seeds)))
            print(f"{len(errors)} {name}: median {np.median(errors):.3%}, worst {errors.max():.3%}")
