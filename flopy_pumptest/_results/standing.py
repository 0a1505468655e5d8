"""Which values of a fit may be reported. The report and the workbook both ask here."""

import math
from typing import TYPE_CHECKING, Literal

from .._site.access import parameters_of

if TYPE_CHECKING:
    from .fit import Result

Standing = Literal[
    "estimated", "fixed", "on a bound", "not resolved", "not converged", "not to be reported", "from a given ratio"
]
# A little more than the search allows, in the logarithm of a value.
_AT_BOUND = 1.01e-4


def withheld(result: "Result") -> Standing | None:
    """Why none of the values is an answer, if that is so. An error that names no parameter concerns them all."""
    if not result.converged:
        return "not converged"
    errors, names = [f for f in result._findings if f.severity == "error"], result._values.keys()
    return "not to be reported" if any(names.isdisjoint(error.about) for error in errors) else None


def standings(result: "Result") -> dict[str, Standing]:
    """Of each parameter and derived value, by name."""
    record, of_all, bounded = result._record, withheld(result), _on_bounds(result)
    found: dict[str, Standing] = {}
    for name, row in (record["parameters"] | record["derived"]).items():
        has_interval = all(row[end] is not None and math.isfinite(row[end]) for end in ("low", "high"))
        if row["fixed"]:
            found[name] = "fixed"
        elif of_all:
            found[name] = of_all
        elif name == "Kz" and record["parameters"]["kz_kr"]["fixed"]:
            # Its interval is that of K, and says nothing of vertical flow.
            found[name] = "from a given ratio"
        elif name in bounded:
            found[name] = "on a bound"
        else:
            found[name] = "estimated" if row["resolved"] and has_interval else "not resolved"
    return found


def _on_bounds(result: "Result") -> set[str]:
    found = {name for finding in result._findings if finding.code == "on_bound" for name in finding.about}
    if "findings" not in result._record:
        # The first release kept no codes.
        for name, parameter in parameters_of(result.site).items():
            ends = parameter.low, parameter.high
            if any(math.isclose(result._values[name], end, rel_tol=_AT_BOUND) for end in ends):
                found.add(name)
    return found
