"""Inflow to openings, against closed forms and a three-dimensional MODFLOW 6 model."""

import flopy
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import j0, y0
from support import pumptest, site, twin

import flopy_pumptest as pt


def ground(layers, **aquifer):
    """`layers` are (top, bottom, kh, kv)."""
    described = [
        {"name": f"L{i}", "top": top, "bottom": bottom, "kh": kh, "kv": kv, "ss": 1e-5}
        for i, (top, bottom, kh, kv) in enumerate(layers)
    ]
    screen = [layers[0][0], layers[-1][1]]
    wells = {"PW": {"x": 0, "y": 0, "screen": screen}, "OW": {"x": 30, "y": 0, "screen": screen}}
    return site({"model": "layered", **aquifer}, wells, layers=described)


LAYERED = [(0, -40, 2, 0.2), (-40, -45, 0.01, 0.01), (-45, -79, 0.5, 0.05), (-79, -82, 8, 0.8), (-82, -150, 1, 0.1)]


def steady(found):
    return found.table.query("time == inf")["inflow"].to_numpy()


# The capacitances of a cylinder as tall as it is wide, 1.1915·4πa (Smythe 1956), and of a disc, 8a.
@pytest.mark.parametrize(("height", "factor", "kv"), [(2, 14.973, 2), (0.002, 8.03, 2), (1, 14.973 / 2, 0.5)])
@pytest.mark.slow
def test_a_small_deep_opening_matches_the_closed_form_for_its_shape(mf6, height, factor, kv):
    deep = ground([(0, -2000, 2, kv)], top="fixed_head", base="fixed_head")
    found = pt.inflow(deep, 2, height, [-1000], kind="shaft", water_level=0, times=[1])
    assert steady(found) == pytest.approx(factor * 2 * 1000, rel=0.002)


def test_a_shaft_through_a_confined_bed_decays_as_jacob_and_lohman_found(mf6):
    bed = ground([(0, -10, 0, 1e-9), (-10, -20, 3, 3), (-20, -30, 0, 1e-9)])
    times = np.array([1e-3, 0.1, 10])
    found = pt.inflow(bed, 4, 12, [-15], kind="shaft", water_level=85, times=times)

    def discharge(alpha):
        def integrand(log):
            x = np.exp(log)
            return x * x * np.exp(-alpha * x * x) * (np.pi / 2 + np.arctan(y0(x) / j0(x)))

        return 4 * alpha / np.pi * quad(integrand, -20, 0, limit=200)[0]

    assert list(found.table["inflow"]) == pytest.approx(
        [2 * np.pi * 30 * 100 * discharge(30 * t / (1e-4 * 4)) for t in times], rel=0.01
    )
    assert {"no_steady_state", "no_band"} <= set(found.findings["code"])


def three_dimensional(mf6, folder, layers, level):
    """A quarter of the ground round a horizontal drift 5 m long and 7.5 m wide, under a fixed head at zero."""
    outer = 0.25 * 1.45 ** np.arange(1, 19)
    along, across = (np.concatenate([np.full(n, 0.25), outer]) for n in (11, 16))
    offsets = np.concatenate([np.arange(0, 4.01, 0.25), 4 + np.cumsum(outer)])
    faces = np.concatenate([level + offsets, level - offsets, *(layer[:2] for layer in layers)])
    faces = np.unique(faces[(faces <= 0) & (faces >= layers[-1][1])])[::-1]
    z, y, x = np.meshgrid((faces[1:] + faces[:-1]) / 2, *(np.cumsum(w) - w / 2 for w in (across, along)), indexing="ij")
    kh, kv = (np.select([z > layer[1] for layer in layers], [layer[i] for layer in layers]) * 1.0 for i in (2, 3))
    inside = (x < 2.5) & (np.hypot(y, z - level) < 3.75)
    simulation = flopy.mf6.MFSimulation(sim_ws=folder, exe_name=str(mf6), verbosity_level=0)
    flopy.mf6.ModflowTdis(simulation)
    flopy.mf6.ModflowIms(simulation, outer_dvclose=1e-4, inner_dvclose=1e-6, inner_maximum=999, relaxation_factor=0.97)
    model = flopy.mf6.ModflowGwf(simulation, modelname="drift")
    shape = dict(zip(("nlay", "nrow", "ncol"), z.shape, strict=True))
    flopy.mf6.ModflowGwfdis(model, **shape, delr=along, delc=across, top=0.0, botm=faces[1:])
    flopy.mf6.ModflowGwfic(model, strt=0.0)
    flopy.mf6.ModflowGwfnpf(model, k=np.where(inside, 1e3, kh), k33=np.where(inside, 1e3, kv))
    flopy.mf6.ModflowGwfchd(model, stress_period_data=[(tuple(c), z[tuple(c)]) for c in np.argwhere(inside)])
    cover = np.outer(across, along) * kv[0] / (-faces[1] / 2)
    flopy.mf6.ModflowGwfghb(model, stress_period_data=[((0, *cell), 0.0, c) for cell, c in np.ndenumerate(cover)])
    flopy.mf6.ModflowGwfoc(model, budgetcsv_filerecord="budget.csv")
    simulation.write_simulation(silent=True)
    assert simulation.run_simulation(silent=True)[0]
    budget = np.genfromtxt(folder / "budget.csv", delimiter=",", names=True)
    return 4 * float(budget[next(name for name in budget.dtype.names if name.startswith("GHB") and "_IN" in name)])


@pytest.mark.parametrize(
    ("layers", "within"),
    [([(0, -150, 1, 1)], 0.0135), (LAYERED, 0.0075)],
    ids=["uniform", "layered"],
)
@pytest.mark.slow
def test_the_cylinder_stands_for_a_drift_in_three_dimensions(mf6, tmp_path, layers, within):
    found = pt.inflow(ground(layers, top="fixed_head"), 7.5, 5, [-80], water_level=0, times=[1])
    assert steady(found) == pytest.approx(three_dimensional(mf6, tmp_path, layers, -80), rel=within)
    shares = found.layers.query("time == inf").set_index("layer")["share"]
    assert shares.sum() == pytest.approx(1)
    assert shares.idxmax() == ("L3" if len(layers) > 1 else "L0")


@pytest.mark.slow
def test_the_band_follows_the_fit_and_the_command_reports_it(mf6, tmp_path):
    truth = ground([(0, -100, 2, 2)], top="fixed_head")
    tied = {"start": 1, "group": "k"}
    layer = {"name": "<b>rock", "top": 0, "bottom": -100, "kh": tied, "kv": tied, "ss": 1e-5}
    result = pt.fit(twin(truth, noise=0.02, layers=[layer]), "analytic")
    result.save(tmp_path / "fit")
    found, k = pt.inflow(result, 7.5, 5, [-50], water_level=0), result.parameters.loc["<b>rock.kh"]
    last = found.table.iloc[-1]
    # Steady inflow is proportional to K.
    assert last["high"] / last["inflow"] == pytest.approx(k["high"] / k["value"], rel=1e-3)
    assert np.diff(found.table["inflow"]).max() < 1e-3 * last["inflow"]
    options = "--diameter", 7.5, "--length", 5, "--levels=-50", "--water-level", 0, "--out", tmp_path / "out"
    done = pumptest("inflow", tmp_path / "fit", *options)
    assert done.returncode == 0, done.stderr
    assert "&lt;b&gt;rock" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("top", ["fixed_head", "closed"])
@pytest.mark.slow
def test_an_inflow_saves_and_reloads(mf6, tmp_path, top):
    found = pt.inflow(ground([(0, -100, 2, 2)], top=top), 7.5, 5, [-50, -60], water_level=0, times=[1, 10])
    found.save(tmp_path / "first")
    again = pt.load_result(tmp_path / "first")
    pd.testing.assert_frame_equal(again.table, found.table, check_exact=True)
    pd.testing.assert_frame_equal(again.layers, found.layers, check_exact=True)
    assert again.findings.equals(found.findings)
    assert (again.description, again.site.values) == (found.description, found.site.values)
    assert again.to_dict() == found.to_dict()
    assert "<table" in again._repr_html_()
    again.save(tmp_path / "second")
    assert (tmp_path / "second/inflow.csv").read_bytes() == (tmp_path / "first/inflow.csv").read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": [-2], "water_level": 0}, "must lie below the water"),
        ({"levels": [-50], "water_level": -60}, "must lie below the water"),
        ({"levels": [-50]}, "--water-level"),
        ({"levels": [-50], "water_level": 0, "length": 100}, "8 diameters"),
        ({"levels": [], "water_level": 0}, "levels"),
    ],
)
def test_openings_that_cannot_be_modelled_are_refused(options, message):
    with pytest.raises(pt.InputError, match=message):
        pt.inflow(ground([(0, -100, 2, 2)]), **{"diameter": 7.5, "length": 5, **options})
