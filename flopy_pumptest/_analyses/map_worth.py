"""What follows from maps: pyEMU's view of them, and which well to pump or to read next."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError, listing
from .._engines.survey import Survey, requested
from .._estimation.forecast import vary
from .._geostat.tomography.layout import well_places
from .._geostat.tomography.planned import Planned
from .._results.tomogram import Tomogram
from .._site.access import field_of
from .._site.readings import Readings
from .._site.schema import Test, Well
from .._site.site import Site
from .._site.stresses import stressed_wells

Wells = Mapping[str, Well | Mapping[str, Any]] | None
Tests = Sequence[Test | Mapping[str, Any]] | None


def maps_to_pyemu(maps: Tomogram, wells: Wells, tests: Tests) -> tuple[Any, Any, Any]:
    if wells and not tests:
        raise InputError("wells: new wells are read in planned tests; give `tests` too")
    survey = _planned_survey(maps.site, wells, tests) if tests else None
    linear = maps._linear()
    planned = Planned.of(linear.setting, linear.estimate, survey) if survey else None
    return linear.jco(), linear.posterior(), linear.schur(planned)


def _planned_survey(mapped: Site, wells: Wells, tests: Sequence[Test | Mapping[str, Any]]) -> Survey:
    site, first = vary(mapped, wells, [*mapped.tests, *tests]), len(mapped.tests)
    if without := [test.name for test in site.tests[first:] if not test.times]:
        raise InputError(f"tests: {listing(without)} has no `times`; give those at which it would be read")
    readings = requested(site, None)
    return Survey(site, readings.select(readings.test >= first))


def maps_worth(maps: Tomogram, wells: Wells) -> pd.DataFrame:
    site, linear = vary(maps.site, wells), maps._linear()
    options = dict(_options(site, linear.survey))
    if not options:
        raise InputError("there is no option to weigh; give new wells")
    gains = [Planned.of(linear.setting, linear.estimate, each).reductions(linear.estimate) for each in options.values()]
    table = pd.DataFrame(gains, pd.MultiIndex.from_tuples(options, names=["test", "option"]), field_of(site).properties)
    return table.sort_values(table.columns[0], ascending=False, kind="stable")


def _options(site: Site, inverted: Survey) -> Iterator[tuple[tuple[str, str], Survey]]:
    """Wells are read at the times of each test's fullest series. A new test is like the one with most readings."""
    readings, places = inverted.readings, well_places(site)[:, :2]
    fullest: dict[int, Readings] = {}
    for (test, _), rows in sorted(inverted.series.items(), key=lambda series: len(series[1])):
        fullest[test] = readings.select(rows)

    def like(test: int, as_test: int, well: int) -> Readings:
        count = len(fullest[test])
        return replace(fullest[test], test=np.full(count, as_test), well=np.full(count, well))

    def apart(one: int, other: int) -> bool:
        """A grid does not resolve the flow between the intervals of one borehole."""
        return bool((places[one] != places[other]).any())

    model = int(np.bincount(readings.test).argmax())
    steps, pumped = next(iter(site.tests[model].rates.values())), stressed_wells(site.tests)
    for number, (name, well) in enumerate(site.wells_and_ports.items()):
        unread = [test for test in sorted(fullest) if (test, number) not in inverted.series]
        unread = [test for test in unread if all(apart(number, s.well) for s in inverted.stresses_of(test))]
        if unread:
            yield ("all", f"read {name}"), Survey(site, Readings.join([like(test, test, number) for test in unread]))
        others = [other for other in inverted.read_wells if apart(number, other)]
        if name not in pumped and others and not (well.screen and well.screen[0] == well.screen[1]):
            with_test = site.replace(tests=[*site.tests, {"name": f"pump {name}", "rates": {name: steps}}])
            added = Readings.join([like(model, len(site.tests), other) for other in others])
            yield ("new", f"pump {name}"), Survey(with_test, added)
