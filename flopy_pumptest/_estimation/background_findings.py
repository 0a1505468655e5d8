"""What a reader must know of corrections that were estimated together with the test."""

from collections.abc import Iterator, Mapping

import numpy as np

from .._core.errors import listing
from .._core.findings import Finding
from .._readings.correction_steps import efficiency_fault
from .._readings.corrections import POORLY_KNOWN, error_shares
from .._readings.influences import TIDES, TREND, Estimates, Term
from .._readings.level_model import DISAGREE, MATTERS, LevelModel

# A baseline shorter than this share of the test does little to fix a trend.
_SHORT_BASELINE = 0.25


def joint_findings(
    well: str, model: LevelModel, estimates: Estimates, disputes: Mapping[Term, float]
) -> tuple[Finding, ...]:
    found = [*_poorly_known(model, estimates), *_disagreements(disputes), *_static(model)]
    if fault := efficiency_fault(model.means.subject.wanted, estimates):
        found.append(("efficiency_impossible", fault))
    return tuple(Finding(code, f"{well}: {message}") for code, message in found)


def _poorly_known(model: LevelModel, estimates: Estimates) -> Iterator[tuple[str, str]]:
    means = model.means
    sources = dict.fromkeys(term.source for term in means.terms if term.role in ("size", "wave"))
    if poor := [source for source, share in error_shares(means, estimates, sources).items() if share > POORLY_KNOWN]:
        cause = f"the readings fix the correction for {listing(poor)} poorly, which widens the intervals"
        yield "correction_uncertain", f"{cause}; log for longer before and after the test, or give it"
    if means.subject.wanted.tides and TIDES not in sources:
        yield "tides_unresolved", "the record is shorter than a tide, so none was taken out; log for two days or more"
    before, test = means.days[~means.in_test], means.days[means.in_test]
    if TREND in sources and (np.ptp(before) if len(before) else 0.0) < _SHORT_BASELINE * test.max():
        cause = "the trend is taken mostly from the test itself, where a boundary or leakage can pass for one"
        yield "trend_from_test", f"{cause}; log before the test for as long as it lasts, or give `trend` as a number"


def _disagreements(disputes: Mapping[Term, float]) -> Iterator[tuple[str, str]]:
    for term, share in disputes.items():
        yield (
            "baseline_disagrees",
            f"the test asks for another correction for the {term.source} than the readings before it, by {share:.0%} "
            "of the drawdown, and theirs was used. Either the aquifer's model is wrong or the background changed; "
            "try `compare`, and look at the corrected readings",
        )


def _static(model: LevelModel) -> Iterator[tuple[str, str]]:
    wanted, (gap, stderr) = model.means.subject.wanted, model.static_gap
    if wanted.static is not None and abs(gap) > max(DISAGREE * stderr, MATTERS / 2 * np.abs(model.drawdown).max()):
        yield (
            "static_disagrees",
            f"when the test begins the level is {abs(gap) / wanted.metres:.2g} {'above' if gap > 0 else 'below'} the "
            "static one, which is the reading at the start, tide and weather included; fix `static`, or leave it out",
        )
