"""Least squares on known truths, and what it says about them."""

import runpy

import numpy as np
import pytest
from support import EXAMPLES, drawdown, example, site, twin, with_data

import flopy_pumptest as pt

THEIS = {"model": "theis", "T": 100, "S": 1e-4}
WELLS = {"PW": {"x": 0, "y": 0}, "near": {"x": 12, "y": 0}, "far": {"x": 0, "y": 50}}
TRUTHS = runpy.run_path(EXAMPLES / "make_synthetic.py")["TRUTH"]


def random_truth(model, random):
    def draw(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    T, S = draw(5, 3000), draw(2e-5, 2e-3)
    extra = {
        "theis": {},
        "hantush_jacob": {"c": draw(100, 1000) ** 2 / T},
        "neuman_witherspoon": {"c": draw(100, 500) ** 2 / T, "S_aquitard": S * draw(0.5, 20)},
        "neuman": {"Sy": draw(0.03, 0.3), "kz_kr": draw(0.02, 1)},
        "double_porosity": {"S_matrix": S * draw(10, 200), "c": draw(40, 300) ** 2 / T},
    }
    return {"T": T, "S": S, **extra[model]}


@pytest.mark.parametrize("model", ["theis", "hantush_jacob", "neuman_witherspoon", "neuman", "double_porosity"])
@pytest.mark.parametrize("seed", range(4))
def test_automatic_starts_find_the_truth(model, seed):
    truth = random_truth(model, np.random.default_rng(seed))
    frame = {"model": model, "top": 0, "bottom": -20}
    times = np.geomspace(30, 1e8, 30) * truth["S"] / truth["T"]
    result = pt.fit(twin(site(frame | truth, WELLS, truth["T"], times), 1e-5, seed, aquifer=frame), "analytic")
    assert result.converged
    np.testing.assert_allclose(result.parameters["value"][list(truth)], list(truth.values()), rtol=0.02)


@pytest.mark.parametrize("kind", ["river", "barrier"])
def test_the_distance_to_a_boundary_is_estimated(kind, engine):
    wall = {"kind": kind, "distance": 240, "azimuth": 300}
    unknown = twin(
        site(THEIS, WELLS, boundaries=[wall]), 0.001, aquifer={"model": "theis"}, boundaries=[{**wall, "distance": {}}]
    )
    assert pt.fit(unknown, engine).parameters["value"][f"{kind}.distance"] == pytest.approx(240, rel=0.01)


@pytest.mark.parametrize("skin", [-2, 6])
def test_skin_and_casing_radius_are_estimated(skin, engine):
    wells = {**WELLS, "PW": {"x": 0, "y": 0, "radius": 0.1, "casing_radius": 0.25, "skin": skin}}
    unknown = {**wells, "PW": {**wells["PW"], "casing_radius": {}, "skin": {}}}
    values = pt.fit(twin(site(THEIS, wells), 0.001, aquifer={"model": "theis"}, wells=unknown), engine).parameters[
        "value"
    ]
    np.testing.assert_allclose(values[["PW.skin", "PW.casing_radius"]], [skin, 0.25], rtol=0.01)


def test_a_parameter_on_its_bound_is_said_to_be(engine):
    result = pt.fit(example("cooper").replace(aquifer={"model": "hantush_jacob", "T": {"max": 1000}}), engine)
    assert result.converged
    assert result.parameters.loc["T", ["value", "resolved"]].tolist() == [pytest.approx(1000), False]
    assert any("T is on its upper bound" in warning for warning in result.warnings)


def test_parameters_that_trade_off_are_not_resolved():
    wells = {"PW": {"x": 0, "y": 0, "radius": 0.1}}
    unknown = twin(site(THEIS, wells), 0.001, aquifer={"model": "theis"}, wells={"PW": {**wells["PW"], "radius": {}}})
    result = pt.fit(unknown, "analytic")
    assert result.parameters["resolved"].to_dict() == {"T": True, "S": False, "PW.radius": False}
    assert "PW.radius · S^0.5" in result.identifiability.query("determined")["combination"].str.cat()


def test_a_reversed_sign_is_named_not_fitted():
    cooper = example("cooper")
    with pytest.raises(pt.InputError, match="check both signs"):
        pt.fit(with_data(cooper, cooper.readings.eval("drawdown = -drawdown")), "analytic")


def test_too_few_readings_are_refused():
    with pytest.raises(pt.InputError, match="2 usable readings cannot determine 2 unknowns"):
        pt.fit(twin(site(THEIS, times=[0.1, 1]), aquifer={"model": "theis"}), "analytic")


@pytest.mark.slow
def test_the_fitted_site_simulates_the_fit(engine):
    result = pt.fit(example("cooper"), engine)
    np.testing.assert_allclose(drawdown(result.site, engine)["drawdown"], result.residuals["simulated"], atol=1e-6)


@pytest.mark.parametrize(("rate", "warned"), [(100, False), (4000, True)])
def test_a_fixed_water_table_warns_past_a_tenth_of_the_thickness(rate, warned, recwarn):
    aquifer = {"model": "neuman", "T": 200, "S": 1e-3, "Sy": 0.1, "kz_kr": 0.5, "top": 0, "bottom": -20}
    pt.simulate(site(aquifer, WELLS, rate), "analytic")
    assert any("of the saturated thickness" in str(warning.message) for warning in recwarn) == warned


@pytest.mark.slow
def test_the_open_hole_example_recovers_its_layers_and_their_shares():
    result = pt.fit(example("open_hole"), "analytic")
    for name, value in TRUTHS["open_hole"].items():
        assert result.parameters["value"][name] == pytest.approx(value, rel=0.05), name
    shares = result.layer_shares.set_index("layer")
    assert shares["inflow"].sum() == pytest.approx(976, rel=1e-4)
    # Near an open hole each layer yields roughly in proportion to its open transmissivity.
    transmissivities = np.array([1.5 * 16, 0.4 * 50, 1.2 * 35, 10 * 30])
    np.testing.assert_allclose(shares["share"], transmissivities / transmissivities.sum(), atol=0.06)
    assert "Inflow from each layer" in result.report()
