"""Why a run of a host failed, in terms of the host's own periods and of what the user can do."""

import re
from collections.abc import Sequence

from ..mf6.run import DivergedError, ModflowError
from .model import Host
from .schedule import Piece

BEFORE, WITH, WITHOUT = "before the test", "with the test", "without the test"


def explained(error: ModflowError, host: Host, pieces: Sequence[Piece], stage: str) -> ModflowError:
    """A fault in the input, which MODFLOW finds before its first step, is best told in MODFLOW's own words."""
    periods = re.findall(r"(?i)Solving:\s+Stress period:\s+(\d+)", error.screen)
    if not periods:
        return type(error)(f"check that MODFLOW 6 runs the host by itself. In the run {stage}, {error}", error.screen)
    piece = pieces[min(int(periods[-1]), len(pieces)) - 1]
    first_error = re.search(r"ERROR REPORT:\s+1\.(.*?)(?:\n\s*(?:\n|\d+\.)|$)", error.screen, re.DOTALL)
    what = "does not converge"
    if not isinstance(error, DivergedError):
        what = f"stops ({' '.join(first_error[1].split()).lower()})" if first_error else "stops"
    if not piece.is_test:
        where = f"in its own period {piece.source}, before the test"
        remedy = "check that MODFLOW 6 runs it by itself, and that any factors are near enough to 1"
    elif isinstance(error, DivergedError):
        where = f"on the test's short steps, in the run {stage}, even with its own tolerances"
        remedy = "lower the rate, since cells may be running dry, or " * (stage == WITH)
        remedy += "give it NEWTON and the solver's COMPLEXITY COMPLEX"
    elif stage == WITH:
        where, remedy = "during the test", "lower the rate, or start the test at another time with --at"
    else:
        where = f"during the test's time under the stresses of its period {piece.source}, even without pumping"
        remedy = f"with --at, choose a time at which those stresses hold; the host's own run ends at {host.end:g}"
    return type(error)(f"the host {what} {where}; {remedy}", error.screen)
