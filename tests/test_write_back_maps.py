"""Maps written into an existing project."""

import warnings
from dataclasses import replace

import flopy
import numpy as np
import pytest
import volume_sites
from hosts import new_simulation
from support import pumptest, site, twin
from test_tomography import small, small_survey

import flopy_pumptest as pt

FOOT = 0.3048


def project(
    folder, cell, count, levels, *, feet=False, converts=False, origin=-8.0, npf=None, sto=None, start=6, idomain=1
):
    """A square host of uniform ground. Lengths are given in metres. `converts` may be a list by layer."""
    simulation, unit = new_simulation(folder), FOOT if feet else 1.0
    model = flopy.mf6.ModflowGwf(simulation, modelname="m")
    levels = np.array(levels) / unit
    sizes = {"nlay": len(levels) - 1, "nrow": count, "ncol": count, "delr": cell / unit, "delc": cell / unit}
    place = {"xorigin": origin / unit, "yorigin": origin / unit, "top": levels[0], "botm": levels[1:]}
    flopy.mf6.ModflowGwfdis(model, length_units="feet" if feet else "meters", idomain=idomain, **sizes, **place)
    flopy.mf6.ModflowGwfic(model, strt=(start if converts else 50) / unit)
    flopy.mf6.ModflowGwfnpf(model, icelltype=np.int64(converts).tolist(), **(npf or {"k": 7 / unit}))
    flopy.mf6.ModflowGwfsto(model, iconvert=np.int64(converts).tolist(), **(sto or {"ss": 3e-5 * unit, "sy": 0.25}))
    simulation.write_simulation(silent=True)
    return folder


def opened(folder):
    return flopy.mf6.MFSimulation.load(sim_ws=folder, verbosity_level=0).get_model("m")


@pytest.fixture(scope="module")
def volume():
    truth = {"kz_kr": 0.4}
    return pt.tomography(volume_sites.survey(volume_sites.true_fields(0), truth=truth, **truth), "analytic")


@pytest.mark.slow
def test_the_same_cells_take_the_mapped_values_in_the_hosts_units(volume, tmp_path):
    volume.save(tmp_path / "maps")
    host = project(tmp_path / "host", 2, 22, -np.arange(8), feet=True)
    done = pumptest("write-back", tmp_path / "maps", "--host", host, "--out", tmp_path / "new")
    assert "k33: 1176 cells changed" in done.stdout, done.stderr
    model, mapped = opened(tmp_path / "new"), volume.fields["K"].to_numpy().reshape(6, 14, 14)
    k, within = model.npf.k.array * FOOT, np.s_[:6, 4:18, 4:18]
    np.testing.assert_allclose(k[within], mapped, rtol=1e-6)
    np.testing.assert_allclose(model.npf.k33.array[within] * FOOT, 0.4 * mapped, rtol=1e-6)
    np.testing.assert_allclose(model.sto.ss.array[within] / FOOT, 1e-4, rtol=1e-6)
    assert np.count_nonzero(~np.isclose(k, 7)) == 1176


@pytest.mark.slow
def test_coarse_cells_take_layers_in_parallel_and_in_series(volume, tmp_path):
    """The host's lower layer is half below the maps. It states Kz as a ratio, and storage as a coefficient."""
    ratios, coefficients = {"k": 7, "k33": 0.1, "k33overk": True}, {"ss": 1.2e-4, "storagecoefficient": True}
    host = project(tmp_path / "host", 4, 11, [0, -4, -8], npf=ratios, sto=coefficients)
    with pytest.warns(pt.PumpTestWarning, match="times the T that the tests measured"):
        pt.write_back(volume, tmp_path / "new", host=host)
    model = opened(tmp_path / "new")
    by_layer = np.exp(np.log(volume.fields["K"].to_numpy()).reshape(6, 7, 2, 7, 2).mean(axis=(2, 4)))
    k, ratio = (array[:, 2:9, 2:9] for array in (model.npf.k.array, model.npf.k33.array))
    np.testing.assert_allclose(k, [by_layer[:4].mean(axis=0), (by_layer[4:].sum(axis=0) + 2 * 7) / 4], rtol=1e-6)
    resistances = [(1 / (0.4 * by_layer[:4])).sum(axis=0), (1 / (0.4 * by_layer[4:])).sum(axis=0) + 2 / 0.7]
    np.testing.assert_allclose(4 / (k * ratio), resistances, rtol=1e-6)
    np.testing.assert_allclose(model.sto.ss.array[:, 5, 5], [4e-4, 2e-4 + 0.6e-4], rtol=1e-6)
    near = pt.write_back(volume, tmp_path / "near", host=host, radius=2)
    assert near["cell"].nunique() == 4 * 2


def with_aquifer(maps, **keys):
    return replace(maps, site=maps.site.replace(aquifer={**maps.site.aquifer.to_dict(), **keys}))


def warnings_of_writing(maps, folder, host):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        pt.write_back(maps, folder, host=host)
    return " ".join(str(warning.message) for warning in said)


@pytest.mark.slow
def test_the_dry_part_of_a_cell_does_not_dilute_the_maps(volume, tmp_path):
    host = project(tmp_path / "host", 2, 22, [30, -6], converts=True, start=0, npf={"k": 400})
    assert "the T that the tests measured" not in warnings_of_writing(volume, tmp_path / "new", host)
    mapped = volume.fields["K"].to_numpy().reshape(6, 14, 14).mean(axis=0)
    np.testing.assert_allclose(opened(tmp_path / "new").npf.k.array[0, 4:18, 4:18], mapped, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("levels", "start", "yields", "words"),
    [
        ([5, 1, -2, -4, -6], 0, [0.25, 0.05, 0.25, 0.25], []),
        ([5, 1, -2, -4, -6], -3, [0.25, 0.05, 0.05, 0.25], ["holds 50% of the mapped thickness"]),
        ([5, 1, -2, -4, -6], 4, [0.25, 0.05, 0.25, 0.25], ["holds 100% of the mapped", "keep their own Sy"]),
        ([-1.1, -4, -6], -1.1, [0.05, 0.25], []),
    ],
)
def test_the_yield_goes_to_the_hosts_water_table_or_a_warning_says_why_not(
    volume, tmp_path, levels, start, yields, words
):
    host = project(tmp_path / "host", 2, 22, levels, converts=True, start=start, npf={"k": 7, "k33": 1})
    said = warnings_of_writing(with_aquifer(volume, Sy=0.05), tmp_path / "new", host)
    np.testing.assert_allclose(opened(tmp_path / "new").sto.sy.array[:, 10, 10], yields)
    assert all(each in said for each in words)
    assert ("own Sy" in said) == (start > 0)


@pytest.mark.slow
def test_storage_that_acts_otherwise_in_the_host_is_warned_of(volume, tmp_path):
    """In the first host only a dry layer could drain. The second has a water table within confined maps."""
    host = project(tmp_path / "dry", 2, 22, [5, 1, -6], converts=[True, False], start=0)
    assert "uses no specific yield" in warnings_of_writing(with_aquifer(volume, Sy=0.05), tmp_path / "new", host)
    host = project(tmp_path / "open", 2, 22, [5, -6], converts=True, start=0)
    assert "its Sy still adds" in warnings_of_writing(volume, tmp_path / "other", host)


@pytest.mark.slow
def test_a_channel_under_a_few_columns_is_warned_of(volume, tmp_path):
    bottom = np.full((22, 22), -6.0)
    bottom[:, 15:] = -30
    host = project(tmp_path / "host", 2, 22, [np.zeros((22, 22)), bottom])
    assert "In 42 of 196 columns the host does not match" in warnings_of_writing(volume, tmp_path / "new", host)


@pytest.fixture(scope="module")
def confined():
    priors = {"T": {"mean": 30, "variance": 0.4, "length": 4}, "S": {"mean": 0.05, "variance": 0.2, "length": 4}}
    truth = small("confined")
    aquifer = {key: value for key, value in truth.aquifer.to_dict().items() if key != "fields"}
    return pt.tomography(twin(truth, 0.002, aquifer=aquifer | priors, fit={"noise": 0.002}), "analytic")


@pytest.mark.slow
def test_storativity_is_not_counted_twice_under_a_water_table(confined, tmp_path):
    host = project(tmp_path / "host", 1, 16, [9, 0], origin=0, converts=True)
    timing = next(host.glob("*.tdis"))
    timing.write_text(timing.read_text().replace("TIME_UNITS  days", ""))
    with pytest.warns(pt.PumpTestWarning) as said:
        pt.write_back(confined, tmp_path / "new", host=host)
    for words in ("written as its Sy", "starting heads gave", "no unit of time"):
        assert any(words in str(warning.message) for warning in said)
    model = opened(tmp_path / "new")
    np.testing.assert_allclose(model.sto.sy.array[0, 6:].ravel(), confined.fields["S"], rtol=1e-6)
    np.testing.assert_allclose(6 * model.npf.k.array[0, 6:].ravel(), confined.fields["T"], rtol=1e-6)
    np.testing.assert_allclose(model.sto.ss.array, 3e-5)


@pytest.mark.slow
def test_a_plan_keeps_the_ratios_of_the_hosts_layers(confined, tmp_path):
    maps = confined
    host = project(tmp_path / "host", 0.5, 32, [0, -2, -6], origin=0, npf={"k": [3, 9], "k33": [1, 2]})
    with pytest.warns(pt.PumpTestWarning, match="all the host's layers"):
        pt.write_back(maps, tmp_path / "new", host=host)
    model, thickness = opened(tmp_path / "new"), np.array([2, 4])[:, None, None]
    for array, name in ((model.npf.k.array, "T"), (model.sto.ss.array, "S")):
        np.testing.assert_allclose((array * thickness).sum(axis=0)[12::2, 1::2].ravel(), maps.fields[name], rtol=1e-6)
    np.testing.assert_allclose(model.npf.k.array[1] / model.npf.k33.array[0], 9, rtol=1e-6)


@pytest.mark.slow
def test_a_plan_goes_into_the_tested_aquifer_alone(confined, tmp_path):
    """Of sand, clay, sand, clay and sand, the middle one was tested. The site's ends are not quite the host's."""
    k = np.array([10, 1e-3, 4, 1e-3, 20])
    host = project(tmp_path / "host", 1, 16, [0, -20, -30, -40, -50, -150], origin=0, feet=True, npf={"k": list(k)})
    assert "aquifer" not in warnings_of_writing(with_aquifer(confined, top=-29, bottom=-41), tmp_path / "new", host)
    model = opened(tmp_path / "new")
    np.testing.assert_allclose(10 * FOOT * model.npf.k.array[2, 6:].ravel(), confined.fields["T"], rtol=1e-6)
    np.testing.assert_allclose(10 / FOOT * model.sto.ss.array[2, 6:].ravel(), confined.fields["S"], rtol=1e-6)
    np.testing.assert_allclose(model.npf.k.array[[0, 1, 3, 4], 10, 8], k[[0, 1, 3, 4]])
    for top in (9, 90):
        with pytest.raises(pt.InputError, match="one datum"):
            pt.write_back(with_aquifer(confined, top=top, bottom=top - 10), tmp_path / "high", host=host)


STACK, STACK_K = [0, -20, -30, -40, -50, -150], [10, 1e-3, 4, 1e-3, 20]


@pytest.mark.slow
def test_the_clays_stay_where_the_tested_sand_pinches_out(confined, tmp_path):
    idomain = np.ones((5, 16, 16), int)
    idomain[2, :, 12:] = -1
    host = project(tmp_path / "host", 1, 16, STACK, origin=0, npf={"k": STACK_K}, idomain=idomain)
    said = warnings_of_writing(with_aquifer(confined, top=-29.7, bottom=-40.3), tmp_path / "new", host)
    assert "In 40 of 160 columns the host's active cells hold less than half" in said
    k, mapped = opened(tmp_path / "new").npf.k.array, confined.fields["T"].to_numpy().reshape(10, 16)
    np.testing.assert_allclose(k[[1, 3]], 1e-3)
    np.testing.assert_allclose(10 * k[2, 6:, :12], mapped[:, :12], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("levels", "k", "ends", "words"),
    [
        (STACK, STACK_K, {"top": -40, "bottom": -50}, "an aquitard may have been taken for the aquifer"),
        (STACK, STACK_K, {"top": -30}, "all the host's layers below aquifer.top"),
        (STACK, STACK_K, {"bottom": -40}, "all the host's layers above aquifer.bottom"),
        (STACK, STACK_K, {"top": -60, "bottom": -70}, "up to 10 times as thick"),
        (STACK, STACK_K, {"top": -27, "bottom": -43}, "as little as 62%"),
        ([0, -20], [10], {"top": -30, "bottom": -40}, "as little as 0%"),
    ],
)
def test_layers_that_may_not_be_the_tested_ones_are_warned_of(confined, tmp_path, levels, k, ends, words):
    host = project(tmp_path / "host", 1, 16, levels, origin=0, npf={"k": k})
    assert words in warnings_of_writing(with_aquifer(confined, **ends), tmp_path / "new", host)


@pytest.mark.slow
def test_a_confined_aquifer_that_was_mapped_as_unconfined_is_warned_of(tmp_path):
    wells = {"PW": {"x": 4, "y": 4}, "A": {"x": 12, "y": 5}, "B": {"x": 7, "y": 12}}
    truth = site({"model": "theis", "T": 300, "S": 5e-4}, wells, times=np.geomspace(5e-5, 2e-3, 6))
    aquifer = {"model": "field", "top": 6, "bottom": -30, "cell": 2}
    maps = pt.tomography(twin(truth, 0.002, aquifer=aquifer), "analytic")
    assert "yield_too_small" in maps.findings["code"].tolist()
    host = project(tmp_path / "host", 1, 16, [20, -30], origin=0, converts=True)
    assert "replaced the host's" in warnings_of_writing(maps, tmp_path / "new", host)


@pytest.mark.slow
def test_maps_are_not_replaced_by_the_project_that_takes_them(confined, tmp_path):
    confined.save(tmp_path / "maps")
    host = project(tmp_path / "host", 1, 16, [9, 0], origin=0)
    done = pumptest("write-back", "maps", "--host", host, "--out", "maps", cwd=tmp_path)
    assert "name another folder" in done.stderr
    assert pt.load_result(tmp_path / "maps").rmse == confined.rmse


@pytest.mark.slow
def test_an_unconfined_plan_gives_its_conductivity_and_yield(tmp_path):
    maps = pt.tomography(small_survey(), "analytic")
    aquifer = maps.site.aquifer
    saturated = np.mean(list(aquifer.heads.values())) - aquifer.bottom
    host = project(tmp_path / "host", 1, 16, [20, 6 - 2 * saturated], origin=0, converts=True)
    with pytest.warns(pt.PumpTestWarning, match="saturated thickness is 2 times"):
        pt.write_back(maps, tmp_path / "new", host=host)
    model = opened(tmp_path / "new")
    np.testing.assert_allclose(model.npf.k.array[0, 6:].ravel(), maps.fields["K"], rtol=1e-6)
    np.testing.assert_allclose(model.sto.sy.array[0, 6:].ravel(), maps.fields["Sy"], rtol=1e-6)


@pytest.mark.slow
def test_maps_that_have_no_place_are_refused(volume, tmp_path):
    for options, message in [
        ({}, "--host"),
        ({"host": project(tmp_path / "far", 2, 5, [0, -6], origin=500)}, "within the maps"),
        ({"host": project(tmp_path / "high", 2, 22, [90, 80])}, "one datum"),
        ({"host": tmp_path / "far", "zone": "a"}, "no zones"),
    ]:
        with pytest.raises(pt.InputError, match=message):
            pt.write_back(volume, tmp_path / "new", **options)
    assert not (tmp_path / "new").exists()
