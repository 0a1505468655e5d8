"""Published tests, fitted with no starting values."""

import numpy as np
import pytest
from support import case, example

import flopy_pumptest as pt

# T, S, r/B (or B) and rmse of least-squares fits made with another program.
OPTIMA = [
    ("cooper", "W1", 1239.4, 9.794e-5, "W1.r_over_B", 0.04935, 0.01165),
    ("cooper", "W2", 1242.9, 9.706e-5, "W2.r_over_B", 0.2517, 0.00479),
    ("cooper", "W3", 1219.9, 1.0115e-4, "W3.r_over_B", 0.5103, 0.00293),
    ("cooper", None, 1229.9, 9.937e-5, "B", 599.7, 0.00806),
    ("sridharan", None, 23.317, 1.6426e-4, "OW.r_over_B", 0.1320, 0.00394),
    ("batu", None, 1328.6, 2.523e-3, "OW.r_over_B", 0.1323, 0.00217),
]
CLARK_WINDOWS = [[step / 8 + 10 / 1440, (step + 1) / 8] for step in range(6)]
FIELD_CASES = {
    "ione": {
        "aquifer": {"model": "neuman", "top": 0, "bottom": -39.4},
        "units": {"length": "ft", "time": "d", "rate": "gpm"},
    },
    "nevada_double_porosity": {
        "aquifer": {"model": "double_porosity"},
        "pumped": {"radius": 0.11, "casing_radius": {}},
    },
    "hardinxveld": {"aquifer": {"model": "theis", "S": 0.002052}, "pumped": {"radius": 0.155, "skin": {}}},
    "step_clark": {
        "aquifer": {"model": "theis"},
        "pumped": {"radius": 0.25, "well_loss": {}},
        "test": {"windows": {"PW": CLARK_WINDOWS}},
    },
    "slug_dawsonville": {
        "aquifer": {"model": "theis"},
        "pumped": {"radius": 0.076, "casing_radius": 0.076},
        "test": {"slug": {"PW": 0.56}},
    },
}


def tolerance(engine, name):
    return 0.002 if engine == "analytic" else 0.005 if name == "T" else 0.02


@pytest.mark.parametrize(("name", "well", "T", "S", "leakage_name", "leakage", "rmse"), OPTIMA)
def test_tables_of_yeh_and_huang(engine, name, well, T, S, leakage_name, leakage, rmse):
    result = pt.fit(example(name, well), engine)
    assert result.converged
    assert result.parameters["value"]["T"] == pytest.approx(T, rel=tolerance(engine, "T"))
    assert result.parameters["value"]["S"] == pytest.approx(S, rel=tolerance(engine, "S"))
    assert result.derived["value"][leakage_name] == pytest.approx(leakage, rel=tolerance(engine, "B"))
    assert result.rmse == pytest.approx(rmse, abs=5e-6 if engine == "analytic" else 5e-5)
    assert result.see == pytest.approx(result.rmse * np.sqrt(result.n / (result.n - 3)))


@pytest.mark.parametrize(("name", "model"), [("oude_korendijk", "theis"), ("dalem", "hantush_jacob")])
def test_dutch_classics(engine, shared, name, model):
    site, reference = case(name, {"model": model})
    result = pt.fit(site, engine, errors="independent")
    for parameter, row in result.parameters.iterrows():
        # T to the last of the five figures that are published, and the others to their four.
        within = 2e-5 if parameter == "T" else 1e-4
        assert row["value"] == pytest.approx(reference["parameters"][parameter]["value"], rel=within)
        assert row["stderr"] == pytest.approx(reference["parameters"][parameter]["stderr"], rel=0.05)
    assert result.n == reference["n_observations"]
    assert "correlated_residuals" in set(result.findings["code"])


@pytest.mark.slow
def test_sridharan_does_not_resolve_aquitard_storage(engine):
    result = pt.fit(example("sridharan", model="neuman_witherspoon"), engine)
    assert result.parameters["resolved"].to_dict() == {"T": True, "S": True, "c": True, "S_aquitard": False}
    assert not result.derived["resolved"]["psi"]
    assert any(warning.startswith("S_aquitard is") for warning in result.warnings)


@pytest.mark.parametrize("start", [{}, {"start": 1e-9}])
@pytest.mark.slow
def test_cooper_well_3_finds_the_lower_minimum(engine, start):
    site = example("cooper", "W3").replace(aquifer={"model": "neuman_witherspoon", "S_aquitard": start})
    result = pt.fit(site, engine)
    assert result.rmse == pytest.approx(0.00186, abs=5e-6)
    assert result.derived["value"]["psi"] == pytest.approx(0.32, abs=0.005)


@pytest.mark.parametrize("name", FIELD_CASES)
def test_field_cases_within_their_standard_errors(engine, shared, name):
    site, reference = case(name, **FIELD_CASES[name])
    result = pt.fit(site, engine)
    values = result.parameters["value"]
    names = {"rc": "PW.casing_radius", "C": "PW.well_loss", "skin": "PW.skin"}
    compared = 0
    for key, expected in reference["parameters"].items():
        value = values["S"] * 0.25**2 if key == "rw2S" else values.get(names.get(key, key))
        if value is not None and "stderr" in expected:
            assert abs(value - expected["value"]) < {"analytic": 0.5, "mf6": 1}[engine] * expected["stderr"], key
            compared += 1
    assert compared == (~result.parameters["fixed"]).sum()
    assert result.n == reference["n_observations"]
    assert ("water_table_moves" in set(result.findings["code"])) == (name == "ione")
    if name == "ione":
        assert values["T"] == pytest.approx(22_981, abs={"analytic": 1.5, "mf6": 3}[engine])


def test_step_test_efficiency(shared):
    result = pt.fit(case("step_clark", **FIELD_CASES["step_clark"])[0], "analytic")
    steps = result.well_efficiency
    np.testing.assert_allclose(
        steps["well_loss"], 1.52e-7 * np.array([1306, 1693, 2423, 3261, 4094, 5019]) ** 2, rtol=2e-3
    )
    ends = result.residuals.set_index("time")["simulated"]
    np.testing.assert_allclose(steps["drawdown"], ends.reindex(steps["time"], method="nearest"))
    np.testing.assert_allclose(steps["efficiency"], 1 - steps["well_loss"] / steps["drawdown"])
