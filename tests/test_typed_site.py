"""The typed parts of a site, and the same site in other units."""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from random_sites import random_aquifer, random_stack
from support import EXAMPLES, ROOT, drawdown, example, site, twin

import flopy_pumptest as pt
from flopy_pumptest._site.models import NAMED_MODELS
from flopy_pumptest._site.section import dimensions_of

FEET = pt.Units(length="ft", time="min", rate="gpm")
TYPED = """\
import flopy_pumptest as pt

site = pt.Site(
    units=pt.Units(length="m", time="d", rate="L/s"),
    aquifer=pt.LayeredAquifer(top="water_table", sy=pt.Estimate(start=0.1)),
    layers=[pt.Layer(name="sand", top=0, bottom=-20, kh=pt.Estimate(start=9, group="k"), kv=1, ss=1e-5)],
    wells={"PW": pt.Well(x=0, y=0, radius=0.1, screen=[-5, -20]), "M": pt.Well(x=9, y=0, ports={"a": -3, "b": -9})},
    boundaries=[pt.Boundary(kind="river", distance=200, azimuth=90)],
    tests=[pt.Test(rates={"PW": [(0, 5), (1, 0)]}, times=[0.1, 2], windows={"a": (0, 1)})],
    fit=pt.FitOptions(residuals="log"),
)
x: float = site.wells["PW"].x + site.layers[0].top + site.tests[0].rates["PW"][0][1]
table = pt.simulate(site.replace(wells={**site.wells, "OW": {"x": 1, "y": 2, "screen": [0, -1]}}), "analytic")
"""
SLIPS = [
    "pt.Well(x=0, y=0, raduis=0.1)",
    "pt.Well(x=0, y=0, inflow='unifrom')",
    "pt.Well(x=0)",
    "pt.Aquifer(model='thies')",
    "pt.Estimate(strat=1)",
    "pt.Test(rate={'PW': 1})",
    "pt.Table(file='a.csv', kind='levle')",
    "pt.Site(wels={})",
    "site.replace(wels={})",
    "pt.fit(site, 'modflow')",
    "pt.fit(site, residuals='logs')",
    "pt.fit(site, mode='garbage')",
]


def typed_site():
    names = {}
    exec(TYPED, names)
    return names["site"]


@pytest.mark.slow
def test_a_type_checker_takes_a_typed_site_and_rejects_each_slip(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "use.py").write_text(TYPED + "\n".join([*SLIPS, "site.wels", "pt.Wel"]))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", f"--cache-dir={tmp_path}", tmp_path / "use.py"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    rejected = {int(line.partition("use.py:")[2].split(":")[0]) for line in printed.splitlines() if ": error:" in line}
    first = TYPED.count("\n") + 1
    assert rejected == set(range(first, first + len(SLIPS) + 2)), printed


@pytest.mark.parametrize("slip", SLIPS)
def test_each_slip_is_an_input_error_when_run(slip):
    with pytest.raises(pt.InputError):
        eval(slip, {"pt": pt, "site": typed_site()})


def test_a_prompt_can_complete_the_keys():
    assert {"x", "screen", "casing_radius"} <= set(inspect.signature(pt.Well).parameters)
    with pytest.raises(pt.InputError, match=r"Well\.raduis: unknown key here; did you mean 'radius'"):
        pt.Well(x=0, y=0, raduis=0.1)


def test_typed_parts_dictionaries_and_files_are_one_site(tmp_path):
    typed = typed_site()
    pt.save(typed, tmp_path / "site.toml")
    keys = ("units", "aquifer", "layers", "wells", "boundaries", "tests", "fit")
    rebuilt = pt.Site(**{key: getattr(typed, key) for key in keys})
    for other in (pt.load(tmp_path / "site.toml"), pt.Site(**typed.to_dict()), rebuilt):
        assert [getattr(other, key) for key in keys] == [getattr(typed, key) for key in keys]
    assert (list(typed.wells), list(typed.wells_and_ports)) == (["PW", "M"], ["PW", "a", "b"])
    assert (typed.boundaries[0].name, typed.tests[0].name) == ("river", "test 1")


def test_no_part_of_a_site_can_be_changed():
    typed = pickle.loads(pickle.dumps(typed_site()))
    for change in ("site.wells['X'] = 1", "site.tests[0].rates.clear()", "site.wells['M'].ports['c'] = 1"):
        with pytest.raises(TypeError, match="frozen"):
            exec(change, {"site": typed})
    with pytest.raises(AttributeError, match="frozen"):
        typed.wells["PW"].x = 5


def test_numpy_numbers_and_arrays_are_welcome():
    test = pt.Test(rates={np.str_("PW"): np.array([[0, 5], [1, 0]])}, times=np.arange(1, 3))
    assert test == pt.Test(rates={"PW": [[0, 5], [1, 0]]}, times=[1, 2])
    assert pt.Well(x=np.int64(1), y=np.float32(2)) == pt.Well(x=1, y=2)


def test_every_number_declares_its_dimension():
    """Otherwise a change of units would pass it by."""
    kinds = [getattr(pt, name) for name in pt.__all__ if hasattr(getattr(pt, name), "model_fields")]
    numeric = {(kind, key) for kind in kinds for key, f in kind.model_fields.items() if "float" in str(f.annotation)}
    lacking = {(kind.__name__, key) for kind, key in numeric if key not in dimensions_of(kind)}
    # These take the dimension of the key that holds them.
    assert lacking == {("Estimate", "start"), ("Estimate", "min"), ("Estimate", "max"), ("Prior", "mean")}


def test_the_type_of_a_named_model_lists_them_all():
    assert set(pt.Aquifer.model_fields["model"].annotation.__args__) == set(NAMED_MODELS)


def hard_site():
    wells = {
        "PW": {"x": 0, "y": 0, "radius": 0.1, "casing_radius": 0.2, "skin": 2, "well_loss": 1e-6},
        "OW": {"x": 9, "y": 30},
    }
    test = {"slug": {"PW": 0.5}, "offsets": {"OW": 0.01}}
    aquifer = {"model": "hantush_jacob", "T": 80, "S": 1e-4, "c": 300, "outer": "closed", "outer_radius": 400}
    return site(aquifer, wells, [[0, 500], [0.5, 0]], test=test)


def field_site():
    x, y = (grid.ravel() for grid in np.meshgrid(np.arange(40) + 0.5, np.arange(20) + 0.5))
    described = example("tomography")
    cells = pd.DataFrame({"x": x, "y": y, "K": 5 + x / 5, "Sy": 0.1 + y / 200})
    return described.replace(aquifer=described.aquifer.replace(fields=cells))


@pytest.mark.parametrize(
    "make",
    [hard_site, typed_site, field_site, *(lambda s=s: random_aquifer(s) for s in range(4)), lambda: random_stack(1, 3)],
)
def test_other_units_describe_the_same_ground(make):
    original = make()
    converted = original.replace(units=FEET)
    there, here = drawdown(converted), drawdown(original)
    minutes = {"d": 1440, "h": 60, "min": 1, "s": 1 / 60}[original.units.time]
    np.testing.assert_allclose(there["time"], here["time"] * minutes)
    np.testing.assert_allclose(there["drawdown"] * 0.3048, here["drawdown"], atol=2e-4 * here["drawdown"].abs().max())
    assert converted.replace(units=original.units).values == pytest.approx(original.values)


def test_other_units_keep_starts_bounds_noise_and_corrections():
    logger = example("logger")
    bounded = logger.replace(aquifer={"model": "theis", "T": {"start": 100, "max": 900}}, fit={"noise": 0.003048})
    converted = bounded.replace(units=FEET)
    assert converted.aquifer.T.max == pytest.approx(900 / 0.3048**2 / 1440)
    assert converted.fit.noise == pytest.approx(0.01)
    np.testing.assert_allclose(converted.readings["drawdown"] * 0.3048, logger.readings["drawdown"], atol=1e-9)
    there, here = (pt.fit(each, "analytic").parameters["value"] for each in (converted, bounded))
    assert (there["T"] * 0.3048**2 * 1440, there["S"]) == pytest.approx((here["T"], here["S"]), rel=1e-5)


def test_sections_that_come_with_new_units_are_in_those_units():
    original = twin(site({"model": "theis", "T": 100, "S": 1e-4}))
    converted = original.replace(units=FEET, aquifer={"model": "theis", "T": 5})
    assert (converted.values["T"], converted.wells["OW"].x) == pytest.approx((5, 30 / 0.3048))


def test_units_cannot_change_inside_a_host():
    hosted = pt.in_host(EXAMPLES / "host/site.toml", EXAMPLES / "host/model")
    with pytest.raises(pt.UnsupportedError, match="convert the site first"):
        hosted.replace(units=FEET)
    assert hosted.replace(units=hosted.units.replace(rate="m3/h")).tests[0].rates["PW"][0][1] == pytest.approx(25)
