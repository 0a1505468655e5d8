"""How often a fit with automatic starts ends worse than the truth does, on random noisy sites.

Usage: python benchmarks/search.py [--sites 100] [--first-seed 1000] [--models theis ...] [--boundaries river ...]
"""

import argparse
import statistics
import sys
import time
import warnings
from pathlib import Path

import flopy_pumptest as pt

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from random_sites import BOUNDARIES, MODELS, ROUNDING, excess_over_truth, noisy_test


def run_group(model, boundary, seeds):
    """A fit that fails counts as a miss."""
    missed, seconds = [], []
    for seed in seeds:
        test, start = noisy_test(model, boundary, seed), time.process_time()
        try:
            if (excess := excess_over_truth(test)) > ROUNDING:
                missed.append(f"seed {seed}: {excess:.1%} above")
        except pt.PumpTestError as error:
            missed.append(f"seed {seed}: {error}")
        seconds.append(time.process_time() - start)
    print(
        f"{model:19} {boundary:8} {len(missed)} of {len(seeds)} missed; "
        f"median {statistics.median(seconds):.3f} s, longest {max(seconds):.1f} s",
        *missed,
        sep="; ",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument("--boundaries", nargs="+", choices=BOUNDARIES, default=BOUNDARIES)
    options = parser.parse_args()
    warnings.simplefilter("ignore", pt.PumpTestWarning)
    for model in options.models:
        for boundary in options.boundaries:
            run_group(model, boundary, range(options.first_seed, options.first_seed + options.sites))


if __name__ == "__main__":
    main()
