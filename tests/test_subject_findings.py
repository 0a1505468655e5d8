"""Findings on pumped wells and on values that no ground has, against solutions that are not the package's."""

import numpy as np
import pandas as pd
import pytest
from field_errors import stehfest
from scipy import special
from support import METRIC, case, example, site, twin, with_data

import flopy_pumptest as pt

TIMES = np.geomspace(1, 1440, 25) / 1440
THEIS = {"model": "theis"}
LAYERED = {
    "aquifer": {"model": "layered"},
    "layers": [{"name": "sand", "top": 0, "bottom": -10, "kh": {}, "ss": {}}],
}
FEET = {"length": "ft", "time": "min", "rate": "gpm"}
OF_WELLS = {"skin_missing", "casing_storage_missing", "casing_too_large", "efficiency_above_one"}


def papadopulos_cooper(times, r=None, T=200, S=2e-4, skin=0.0, casing=0.0, radius=0.1):
    """For a unit rate, in the pumped well or at r. Papadopulos and Cooper (1967), with a skin."""

    def transform(p):
        z = radius * np.sqrt(p * S / T)
        at_face = 2 * np.pi * T * z * special.k1(z)
        in_well = special.k0(z) / at_face + skin / (2 * np.pi * T)
        from_ground = 1 / (p * (1 + np.pi * casing**2 * p * in_well))
        return from_ground * (in_well if r is None else special.k0(z * r / radius) / at_face)

    return stehfest(transform, times)


def pumped(well, observed=(), layered=False, times=TIMES, seed=0, noise=0.003, aquifer=THEIS, **truth):
    """PW is read, and a well at each distance in `observed`."""
    random, places = np.random.default_rng(seed), {"PW": None} | {f"OW{r}": r for r in observed}
    data = {
        name: pd.DataFrame({"time": times, "drawdown": 500 * papadopulos_cooper(times, r, **truth)})
        for name, r in places.items()
    }
    for table in data.values():
        table["drawdown"] += random.normal(0, noise, len(times))
    screen = {"screen": [0, -10]} if layered else {}
    wells = {name: {"x": r or 0, "y": 0, **screen} for name, r in places.items()}
    wells["PW"] |= {"radius": 0.1, **well}
    ground = LAYERED if layered else {"aquifer": aquifer}
    return pt.Site(units=METRIC, wells=wells, tests=[{"rates": {"PW": 500}, "data": data}], **ground)


def fitted(described, **options):
    result = pt.fit(described, "analytic", **options)
    return result, {row.code: row for row in result.findings.itertuples()}


@pytest.fixture(params=["named", "layered", "feet"])
def variant(request):
    def make(well, **options):
        described = pumped(well, layered=request.param == "layered", **options)
        return described.replace(units=FEET) if request.param == "feet" else described

    return make


def test_storage_from_a_pumped_well_alone_is_not_resolved(variant):
    result, found = fitted(variant({"casing_radius": 0.1}, casing=0.1, skin=2))
    conductivity, storage = result.parameters.query("not fixed").index
    assert found["storage_from_pumped_well"].about == (storage,)
    assert result.parameters["resolved"][[conductivity, storage]].tolist() == [True, False]
    assert not result.well_efficiency["resolved"].any()
    assert not OF_WELLS & set(found)


def test_what_derives_from_that_storage_is_not_resolved():
    result, _ = fitted(pumped({}, aquifer={**THEIS, "thickness": 10}))
    assert result.derived["resolved"].to_dict() == {"K": True, "Ss": False}


@pytest.mark.parametrize(("distance", "resolved"), [(30, True), (30_000, False)])
def test_only_a_well_within_the_cone_gives_storage(distance, resolved):
    result, found = fitted(pumped({}, observed=[distance]))
    assert result.parameters["resolved"]["S"] == resolved
    assert ("storage_from_pumped_well" in found) != resolved


def test_leakage_from_a_pumped_well_alone_is_not_resolved():
    leaky = site({"model": "hantush_jacob", "T": 100, "S": 1e-4, "c": 300}, {"PW": {"x": 0, "y": 0, "radius": 0.1}})
    result, _ = fitted(twin(leaky, 0.002, aquifer={"model": "hantush_jacob"}))
    assert result.parameters["resolved"][["T", "S", "c"]].tolist() == [True, False, False]


@pytest.mark.parametrize("observed", [(), (30,)])
def test_missing_casing_storage_is_named(variant, observed):
    _, found = fitted(variant({}, observed=observed, T=20, casing=0.1))
    assert OF_WELLS & set(found) == {"casing_storage_missing"}
    assert "casing_radius" in found["casing_storage_missing"].message


@pytest.mark.parametrize(("observed", "skin"), [((), 20), ((20, 60), 3)])
def test_a_missing_skin_is_named(variant, observed, skin):
    _, found = fitted(variant({"casing_radius": 0.1}, observed=observed, casing=0.1, skin=skin))
    assert OF_WELLS & set(found) == {"skin_missing"}


@pytest.mark.parametrize("options", [{}, {"residuals": "log"}, {"loss": "biweight"}])
def test_both_are_named_with_the_true_transmissivity(options):
    _, found = fitted(pumped({}, observed=[30], T=50, casing=0.15, skin=5, noise=0.001), **options)
    assert "skin_missing" in found
    if "loss" not in options:  # the biweight rejects the casing's readings
        assert "about 0.15 m" in found["casing_storage_missing"].message
        assert float(found["skin_missing"].message.split(" to ")[1].split()[0]) == pytest.approx(50, rel=0.01)


@pytest.mark.parametrize("first_second", [1, 600])
def test_a_diameter_given_for_the_casing_radius(variant, first_second):
    """From 600 s on, the fall is within the volume pumped, and only a trial fit shows the fault."""
    times = np.geomspace(first_second, 86400, 25) / 86400
    _, found = fitted(variant({"casing_radius": 0.4}, times=times, T=30, casing=0.2))
    assert found["casing_too_large"].about == ("PW.casing_radius",)


def test_a_well_that_is_described_rightly_raises_nothing(variant):
    times = np.geomspace(1, 86400, 30) / 86400
    result, found = fitted(variant({"casing_radius": 0.3, "skin": {}}, observed=[30], times=times, casing=0.3, skin=4))
    assert set(found) <= {"correlated_residuals"}
    assert result.well_efficiency["resolved"].all()


def test_efficiency_needs_the_storage():
    rates = [(0, 200), (0.1, 400), (0.2, 600), (0.3, 800)]
    times = np.concatenate([start + np.geomspace(1e-3, 0.1, 12) for start, _ in rates])
    lags, rate = np.maximum(times[:, None] - [start for start, _ in rates], 1e-300), np.repeat([200, 400, 600, 800], 12)
    in_aquifer = 200 * special.exp1(0.1**2 * 1e-4 / (4 * 60 * lags)).sum(axis=1) / (4 * np.pi * 60)
    drawdown = in_aquifer + rate * 4 / (2 * np.pi * 60) + 2e-6 * rate**2
    data = {"PW": pd.DataFrame({"time": times, "drawdown": drawdown + np.random.default_rng(0).normal(0, 0.01, 48)})}
    wells = {"PW": {"x": 0, "y": 0, "radius": 0.1, "skin": {}, "well_loss": {}}}
    steps = pt.Site(units=METRIC, aquifer=THEIS, wells=wells, tests=[{"rates": {"PW": rates}, "data": data}])
    unknown = pt.fit(steps, "analytic").well_efficiency
    assert unknown.columns[-1] == "resolved"
    assert not unknown["resolved"].any()
    known = pt.fit(steps.replace(aquifer={**THEIS, "S": 1e-4}), "analytic").well_efficiency
    assert known["resolved"].all()
    np.testing.assert_allclose(known["efficiency"], (in_aquifer / drawdown)[11::12], atol=0.01)


@pytest.mark.slow
def test_the_report_marks_an_efficiency_that_is_not_resolved():
    page = pt.fit(pumped({"skin": {}}, skin=4), "analytic").report()
    assert "not resolved</td>" in page.split("Aquifer loss")[1].split("</table>")[0]


@pytest.mark.parametrize(("radius", "expected"), [(0.5, True), (0.1, False)])
def test_an_efficiency_over_one(radius, expected):
    _, found = fitted(pumped({"skin": {}}, observed=[30], radius=radius))
    assert ("efficiency_above_one" in found) == expected


@pytest.mark.parametrize(("storativity", "expected"), [(0.15, True), (3e-3, False), (1e-8, True)])
def test_storage_that_is_not_elastic(variant, storativity, expected):
    _, found = fitted(variant({}, observed=[5], S=storativity))
    assert ("implausible_value" in found) == expected


def test_a_slug_test_is_left_in_peace(shared):
    slug = case("slug_dawsonville", THEIS, {"radius": 0.076, "casing_radius": 0.076}, test={"slug": {"PW": 0.56}})[0]
    result, found = fitted(slug, errors="independent")
    assert result.parameters["resolved"].all()
    assert not {*OF_WELLS, "storage_from_pumped_well", "implausible_value"} & set(found)


def test_a_value_on_its_bound_resolves_nothing_that_derives_from_it():
    bounded = {"model": "hantush_jacob", "T": {"max": 1000}, "thickness": 20}
    result, _ = fitted(example("cooper").replace(aquifer=bounded))
    assert result.derived["resolved"][["K", "B", "Ss"]].tolist() == [False, False, True]


def test_see_uses_the_reported_number_of_readings():
    result, found = fitted(example("cooper"), residuals="log", noise=0.003)
    assert "too_small_for_logarithms" in found
    assert result.see == pytest.approx(result.rmse * np.sqrt(result.n / (result.n - 3)))


def theis(r, times, rate=500, S=1e-4):
    return rate / (4 * np.pi * 100) * special.exp1(r * r * S / (400 * times))


def observed_in(places, drawdowns, times, rates=500, **sections):
    data = {name: pd.DataFrame({"time": times, "drawdown": s}) for name, s in zip(places, drawdowns, strict=True)}
    wells = {"PW": {"x": 0, "y": 0}} | {name: {"x": x, "y": 0} for name, x in places.items()}
    return pt.Site(units=METRIC, aquifer=THEIS, wells=wells, tests=[{"rates": {"PW": rates}, "data": data}], **sections)


def test_valid_tests_that_look_like_slips_are_fitted():
    river = [{"kind": "river", "distance": 30, "azimuth": 90}]
    places = {"bank": 29.5, "inland": -40}
    bank = observed_in(
        places, [theis(x, TIMES) - theis(60 - x, TIMES) for x in places.values()], TIMES, boundaries=river
    )
    late = np.geomspace(0.05, 5, 15)
    pulse = theis(300, late, 3000, 2e-3) - theis(300, late - 0.02, 3000, 2e-3)
    pulsed = observed_in({"OW": 300}, [pulse], late, [(0, 3000), (0.02, 0)])
    for described, codes in ((bank, set()), (pulsed, {"late_peak"})):
        result, found = fitted(described)
        assert result.parameters["value"]["T"] == pytest.approx(100, rel=1e-5)
        assert set(found) == codes


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_boundary_is_not_laid_on_the_well(sign):
    described = pumped({"casing_radius": 0.1}, observed=[30], casing=0.1)
    readings = described.readings
    image = 500 / (4 * np.pi * 200) * special.exp1(300**2 * 2e-4 / (4 * 200 * readings["time"]))
    _, found = fitted(with_data(described, readings.assign(drawdown=readings["drawdown"] + sign * image)))
    assert not OF_WELLS & set(found)


def test_storage_on_its_lower_bound_points_to_a_skin_through_any_noise():
    _, found = fitted(pumped({}, skin=20, noise=0.5))
    assert "skin_missing" in found
