"""Each well by itself, against Theis's formula with known differences between the wells."""

import numpy as np
import pandas as pd
import pytest
from field_errors import trial
from scipy import special
from support import EXAMPLES, METRIC, case, example, twin

import flopy_pumptest as pt

TIMES = np.geomspace(1e-3, 1, 25)


def wells_in(grounds, seed=0, wrong=None, **test):
    """`grounds` gives each well's distance, T and S. `wrong` are distances that the site has instead."""
    random, data = np.random.default_rng(seed), {}
    for name, (r, T, S) in grounds.items():
        drawdown = 500 / (4 * np.pi * T) * special.exp1(r * r * S / (4 * T * TIMES))
        data[name] = pd.DataFrame({"time": TIMES, "drawdown": drawdown + random.normal(0, 0.003, len(TIMES))})
    distances = {name: r for name, (r, _, _) in grounds.items()} | (wrong or {})
    wells = {"PW": {"x": 0, "y": 0}} | {name: {"x": r, "y": 0} for name, r in distances.items()}
    tests = [{"name": "t", "rates": {"PW": 500}, "data": data, **test}]
    return pt.Site(units=METRIC, aquifer={"model": "theis"}, wells=wells, tests=tests)


def disagreeing(described, **options):
    found = pt.fit(described, "analytic", **options).findings.query("code == 'wells_disagree'")
    return set(found["about"].iloc[0]) if len(found) else set()


UNEVEN = {"A": (20, 100, 1e-4), "B": (50, 160, 3e-4)}
UNIFORM = {f"W{r}": (r, 100, 1e-4) for r in (15, 30, 45, 60, 90)}


@pytest.mark.parametrize("errors", ["auto", "correlated", "independent"])
def test_each_well_gives_its_own_ground(errors):
    result = pt.fit(wells_in(UNEVEN), "analytic", errors=errors)
    table = result.by_well.set_index(["well", "parameter"])
    np.testing.assert_allclose(table["value"], [100, 1e-4, 160, 3e-4], rtol=0.02)
    assert table["resolved"].all()
    assert table.loc[("B", "T"), "joint"] == result.parameters["value"]["T"]
    alone = pt.fit(wells_in({"A": UNEVEN["A"]}), "analytic", errors=errors).parameters
    np.testing.assert_allclose(table.loc["A", ["low", "high"]], alone[["low", "high"]], rtol=1e-3)


@pytest.mark.parametrize("options", [{}, {"residuals": "log", "noise": 0.003}, {"loss": "biweight"}])
def test_the_well_with_a_wrong_distance_is_named(options):
    assert disagreeing(wells_in(UNIFORM, wrong={"W45": 70}), **options) == {"W45"}
    assert not disagreeing(wells_in(UNIFORM), **options)


def test_uneven_ground_in_any_units_and_in_layers():
    uneven = wells_in(UNEVEN)
    layers = [{"name": "sand", "top": 0, "bottom": -10, "kh": {}, "ss": {}}]
    screened = {name: well.replace(screen=[0, -10]) for name, well in uneven.wells.items()}
    in_layers = uneven.replace(aquifer={"model": "layered"}, layers=layers, wells=screened)
    for described in (uneven, uneven.replace(units={"length": "cm", "time": "s", "rate": "L/s"}), in_layers):
        assert disagreeing(described) == {"A", "B"}


def test_a_difference_too_small_to_matter():
    assert not disagreeing(wells_in({"A": (20, 100, 1e-4), "B": (50, 108, 1.1e-4)}))


@pytest.mark.slow
@pytest.mark.parametrize("readings", ["logged", "hand", "dozen"])
def test_field_errors_in_uniform_ground_are_no_disagreement(readings):
    trials = [trial(seed, "theis", "all", 3, readings) for seed in range(20)]
    assert sum(bool(disagreeing(one.site)) for one in trials) <= 1


def test_the_piezometers_of_oude_korendijk_disagree_and_those_of_cooper_do_not(shared):
    assert disagreeing(case("oude_korendijk", {"model": "theis"})[0]) == {"p30", "p90"}
    assert not disagreeing(example("cooper"))


def test_wells_that_cannot_be_fitted_spoil_nothing():
    grounds = UNIFORM | {"far": (30_000, 100, 1e-4)}
    options = {"windows": {"W15": [0.7, 1]}, "weights": {"W30": 0}, "offsets": {"W45": {}}}
    table = pt.fit(wells_in(grounds, **options), "analytic").by_well
    assert table.groupby("well")["resolved"].any().to_dict() == {
        "W15": False, "W45": True, "W60": True, "W90": True, "far": False,
    }  # fmt: skip
    assert table.query("well == 'W15'")["value"].isna().all()
    assert table.query("parameter == 't.W45.offset'")["well"].tolist() == ["W45"]


@pytest.mark.slow
def test_after_loading_and_in_the_report(tmp_path):
    result = pt.fit(wells_in(UNEVEN), "analytic")
    result.save(tmp_path)
    pd.testing.assert_frame_equal(pt.load_result(tmp_path).by_well, result.by_well, rtol=1e-4)
    assert "All together" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_report_of_many_wells_makes_no_fits():
    many = {f"W{i}": (10 + 4 * i, 100, 1e-4) for i in range(50)}
    result = pt.fit(wells_in(many, wrong={"W7": 19}), "analytic")
    assert result.findings.query("code == 'wells_disagree'")["about"].tolist() == [("W7",)]
    assert "Storage (factor)" in result.report()
    assert "_by_well" not in vars(result)


@pytest.mark.slow
def test_inside_a_host(mf6):
    plain = example("host")
    wells = dict(plain.wells) | {"B": plain.wells["OW"].replace(x=plain.wells["OW"].x + 40)}
    zones = [{"name": "all", "kh_factor": 1.5}]
    hosted = plain.replace(aquifer={"model": "host", "folder": EXAMPLES / "host" / "model"}, zones=zones, wells=wells)
    hosted = hosted.replace(tests=[hosted.tests[0].replace(data=None, times=plain.readings["time"].tolist())])
    result = pt.fit(twin(hosted, 0.001, engine="mf6", zones=[{"name": "all", "kh_factor": {}}]))
    table = result.by_well.query("well != 'PW'")
    assert table["well"].tolist() == ["OW", "B"]
    np.testing.assert_allclose(table["value"], 1.5, rtol=0.02)
    assert "by_well" in result.report()
