"""Few readings, wells that disagree, and background records, each under the errors of real records.

Usage: python benchmarks/checks.py [few] [wells] [background]
"""

import itertools
import sys
import warnings
from pathlib import Path

import numpy as np

import flopy_pumptest as pt

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from background_records import twin
from field_errors import GROUNDS, trial

FIRST_SEED = 1000


def seeds(count):
    return range(FIRST_SEED, FIRST_SEED + count)


def holds(result, name, truth):
    return result.parameters["low"][name] <= truth[name] <= result.parameters["high"][name]


def few():
    """One well with drift and wander is the hardest case, since few readings hardly show those."""
    for readings, size in itertools.product(("dozen", "hand"), (1, 3)):
        cases = [trial(seed, "theis", "all", 1, readings, size, kinds=("wander", "drift")) for seed in seeds(300)]
        fits = [(pt.fit(case.site, "analytic"), case.truth) for case in cases]
        shares = [f"{name} {np.mean([holds(fit, name, truth) for fit, truth in fits]):.0%}" for name in ("T", "S")]
        print(f"One well, {readings}, errors of {size} cm, {len(cases)} tests: held are", *shares)


def disagree(site):
    return "wells_disagree" in set(pt.fit(site, "analytic").findings["code"])


def wells():
    groups = list(itertools.product(seeds(20), GROUNDS, (2, 3), ("logged", "hand", "dozen")))
    raised = sum(disagree(trial(seed, ground, "all", count, readings).site) for seed, ground, count, readings in groups)
    print(f"Uniform ground: raised in {raised} of {len(groups)}")
    raised, groups = 0, list(itertools.product(seeds(25), (2, 3)))
    for seed, count in groups:
        site = trial(seed, "theis", "all", count, "hand").site
        well = site.wells["OW2"]
        raised += disagree(site.replace(wells={**site.wells, "OW2": well.replace(x=1.5 * well.x, y=1.5 * well.y)}))
    print(f"One distance 1.5 times too large: raised in {raised} of {len(groups)}")


def background():
    cases = [twin(seed) for seed in seeds(30)]
    for corrected in (False, True):
        found = [pt.fit(case.site(corrected=corrected), "analytic").parameters["value"]["T"] for case in cases]
        errors = np.log(found) - np.log([case.truth["T"] for case in cases])
        print(f"{len(cases)} records, corrected {corrected}: rms error in ln T {np.sqrt(np.mean(errors**2)):.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pt.PumpTestWarning)
    parts = {"few": few, "wells": wells, "background": background}
    for part in sys.argv[1:] or parts:
        parts[part]()
