"""Flow in three dimensions, against closed forms, the analytic engine and MODFLOW 6."""

import numpy as np
import pytest
from scipy import linalg
from support import METRIC, drawdown, site, worst_error
from volume_sites import GRID, PRIORS, WELLS, true_fields, true_site

import flopy_pumptest as pt
from flopy_pumptest._engines.grid.choice import modflow_model
from flopy_pumptest._engines.grid.network import Network
from flopy_pumptest._engines.grid.volume_flow import VolumeFlow
from flopy_pumptest._engines.mf6.run import Runner
from flopy_pumptest._engines.survey import Survey, requested
from flopy_pumptest._geostat.tomography.given import stated_fields

MIXED = {
    "long": {"x": 9.6, "y": 18.3, "screen": [-0.5, -4.2], "radius": 0.08},
    "even": {"x": 20.1, "y": 20.4, "screen": [-1, -6], "inflow": "uniform"},
    "packer": {"x": 8.2, "y": 8.9, "screen": [-3.3, -3.8]},
    "open": {"x": 14, "y": 13},
    "string": {"x": 19.5, "y": 8.5, "ports": {"high": 0, "low": -4.7}},
}
KINDS = {
    "confined": {},
    "water table": {"Sy": 0.02, "kz_kr": 0.2},
    "distant": {"heads": {"west": 0}, "distant": ["east"], "kz_kr": 0.5},
    "steady": {"steady": True},
}


def mixed(kind):
    """Every kind of well, off the cells' centres. One test has a recovery, and the other two pumps."""
    times = [3e-4, 2e-3, 0.01, 0.012, 0.03]
    tests = [
        {"rates": {"long": [[0, 40], [0.01, 0]]}, "times": times},
        {"rates": {"packer": 10, "even": [[0.001, -20]]}, "times": times},
    ]
    fields = true_fields(1).assign(Ss=lambda table: 1e-4 * (table["K"] / 5) ** -0.3)
    aquifer = {**GRID, **PRIORS, **KINDS[kind], "fields": fields}
    return pt.Site(units=METRIC, aquifer=aquifer, wells=MIXED, tests=tests)


def posed(described, times=None):
    return stated_fields(Survey(described, requested(described, times)))[:3]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_the_jacobian_passes_the_taylor_test(kind):
    survey, domain, fields = posed(mixed(kind))
    model, random = VolumeFlow(domain, survey, steps=24), np.random.default_rng(2)
    run = model.run(fields)
    jacobian = model.jacobian(run, np.arange(len(run.simulated)), exact=True)
    constants = np.eye(len(fields))[2 * domain.grid.size :]
    for direction in (random.standard_normal(len(fields)), *constants):
        remainders = [
            np.linalg.norm(model.run(fields + step * direction).simulated - run.simulated - step * jacobian @ direction)
            for step in (1e-1, 1e-2, 1e-3)
        ]
        np.testing.assert_allclose(np.diff(np.log10(remainders)), -2, atol=0.05)
    # The default basis gives the same, and so does a part of the readings.
    usual, some = VolumeFlow(domain, survey), np.arange(1, len(jacobian), 3)
    found = usual.jacobian(usual.run(fields), some, exact=True)
    assert np.linalg.norm(found - jacobian[some]) < 1e-3 * np.linalg.norm(found)


@pytest.mark.parametrize("seed", range(3))
def test_the_krylov_basis_gives_what_all_eigenvectors_do(seed):
    random = np.random.default_rng(seed)
    times = 10 ** random.uniform(-6, -4) * np.geomspace(1, 10 ** random.uniform(1, 5), 12)
    wells = {name: WELLS[name] for name in ("A1", "B2", "D3")}
    survey, domain, fields = posed(true_site(true_fields(seed, variance=3), times, wells, ["A1"]))
    network, weights = Network(domain, fields), domain.wells.toarray()
    rates, shapes = linalg.eigh(network.flow.toarray(), np.diag(network.storage))
    at_wells, readings = weights @ shapes, survey.readings
    by_mode = -np.expm1(-np.outer(readings.time, rates)) / rates
    exact = 30 * (at_wells[0] * at_wells[readings.well] * by_mode).sum(axis=1)
    steady = 30 * (at_wells[0] * at_wells[1:] / rates).sum(axis=1).max()
    np.testing.assert_allclose(VolumeFlow(domain, survey).run(fields).simulated, exact, atol=2e-4 * steady)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_the_native_model_agrees_with_modflow(kind, mf6):
    native, modflow = (drawdown(mixed(kind), engine)["drawdown"] for engine in ("analytic", "mf6"))
    assert (native - modflow).abs().max() < 0.005 * modflow.abs().max()
    # What is left is the error of MODFLOW's time steps.
    survey, domain, fields = posed(mixed(kind))
    coarse, fine = (modflow_model(domain, survey, multiple).run(Runner(mf6), fields) for multiple in (3, 12))
    np.testing.assert_allclose((4 * fine - coarse) / 3, native, atol=5e-4 * native.abs().max())


AROUND = {"extent": [-12, 12, -12, 6], "distant": ["north", "south", "east", "west"]}
UNIFORM = {"top": 0, "bottom": -12}
RADIAL_WELLS = {
    "PW": {"x": 0.3, "y": 0.2, "screen": [-7, -11], "radius": 0.1},
    "string": {"x": 8, "y": 3, "ports": {"high": -1, "low": -8.4}},
    "far": {"x": -9, "y": -10, "screen": [-3, -4]},
}


@pytest.mark.parametrize(("named", "top"), [({"model": "theis"}, {}), ({"model": "neuman", "Sy": 0.1}, {"Sy": 0.1})])
@pytest.mark.slow
def test_uniform_ground_is_hantushs_and_neumans(named, top):
    times = np.geomspace(2e-4, 0.3, 12)
    field = {"model": "field", "K": 5, "Ss": 1e-4, "cell": 1.5, "cell_height": 1, **AROUND, **top}
    found, expected = (
        drawdown(site({**UNIFORM, "kz_kr": 0.3, **keys}, RADIAL_WELLS, 50, times)).query("well != 'PW'")
        for keys in (field, {"T": 60, "S": 1.2e-3, **named})
    )
    assert worst_error(found, expected) < 0.015


LAYERS = [
    {"name": "sand", "top": 0, "bottom": -4, "kh": 10, "kv": 4, "ss": 2e-4},
    {"name": "silt", "top": -4, "bottom": -9, "kh": 0.5, "kv": 0.1, "ss": 1e-4, "resistance": 3},
    {"name": "gravel", "top": -9, "bottom": -12, "kh": 30, "kv": 30, "ss": 5e-5},
]


@pytest.mark.parametrize("inflow", ["equal_head", "uniform"])
@pytest.mark.slow
def test_a_long_screen_in_layers_draws_as_the_analytic_engine_has_it(inflow):
    wells = {**RADIAL_WELLS, "PW": {**RADIAL_WELLS["PW"], "screen": [-9 + 7 * (inflow == "equal_head"), -11]}}
    wells["PW"]["inflow"], wells["string"] = inflow, {"x": 8, "y": 3, "ports": {"high": -1, "low": -10.5}}
    times = np.geomspace(1e-4, 0.1, 8)
    found, expected = (
        drawdown(site(keys, wells, 50, times, layers=LAYERS)).query("well != 'PW'")
        for keys in ({"model": "field", "cell": 2, "cell_height": 0.5, **AROUND}, {"model": "layered"})
    )
    assert worst_error(found, expected) < 0.03


def test_other_units_give_the_same_drawdown():
    described = mixed("water table")
    feet = described.replace(units={"length": "ft", "time": "min", "rate": "L/s"})
    np.testing.assert_allclose(drawdown(feet)["drawdown"] * 0.3048, drawdown(described)["drawdown"], atol=1e-6)


SCREENED = {"PW": {"x": 9, "y": 9, "screen": [-1, -2]}, "OW": {"x": 19, "y": 9, "screen": [-4, -5]}}


@pytest.mark.parametrize(
    ("changes", "wells", "message"),
    [
        ({"top": None}, {}, "aquifer.top: is missing"),
        ({"bottom": 3}, {}, "must be below top"),
        ({"cell_height": 0.7}, {}, "does not divide the thickness of 6"),
        ({"cell": 0.05}, {}, "limit of 1000000 cells"),
        ({"cell": 0.1}, {}, "470400 cells, with those beyond the maps"),
        ({"T": 5}, {}, "use one pair"),
        ({"Sy": {"variance": 1}}, {}, "is one value in three dimensions"),
        ({"kz_kr": {"min": 0.1}}, {}, "takes no bounds"),
        ({}, {"deep": {"x": 5, "y": 5, "screen": [5, 4]}}, "open outside the aquifer"),
        ({}, {"string": {"x": 5, "y": 5, "ports": {"p": -7}}}, "wells.p: is open outside"),
        ({}, {"hole": {"x": 9, "y": 9}}, "while PW is packed off"),
        ({}, {"cased": {"x": 5, "y": 5, "radius": 0.1, "casing_radius": 0.1}}, "in and at a well"),
        ({}, {"core": {"x": 5, "y": 5, "Sy": 0.1}}, "measured by K and Ss"),
    ],
)
def test_faults_of_a_volume(changes, wells, message):
    with pytest.raises(pt.InputError, match=message):
        drawdown(site({**GRID, **PRIORS, **changes}, SCREENED | wells))


def test_a_depth_averaged_field_refuses_what_has_depth():
    with pytest.raises(pt.InputError, match="screen: this field has one head over its depth"):
        site({"model": "field", "T": 5, "S": 1e-3}, SCREENED)
    assert site({"model": "field", "top": 0, "bottom": -6}, SCREENED).aquifer.properties == ("K", "Ss")
