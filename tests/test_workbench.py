"""What the page does to a site file, without a browser."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from support import EXAMPLES

import flopy_pumptest as pt
from flopy_pumptest._explore import edits
from flopy_pumptest._explore.explorer import _opened
from flopy_pumptest._explore.new_site import NewSite
from flopy_pumptest._explore.places import AlreadyThereError, Places
from flopy_pumptest._explore.series import series_of
from flopy_pumptest._explore.site_text import changed
from flopy_pumptest._explore.views import RAW, VIEWS, View
from flopy_pumptest._explore.workbench import Workbench

pytestmark = pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning")
RADIAL = ["cooper", "logger", "slug", "recovery", "flowing_well", "step_test", "open_hole", "double_test"]


def bench_of(name, tmp_path):
    return _opened(shutil.copytree(EXAMPLES / name, tmp_path / name) / "site.toml")[2]


def comments(text):
    return [line.partition("#")[2] for line in text.splitlines() if "#" in line]


def saved(bench):
    return pt.load(bench.places.save_site("copy", bench.now.text, bench.tables, replace=True))


@pytest.mark.parametrize("name", RADIAL)
def test_each_views_curves_pass_through_the_fits_own_values(name, tmp_path):
    bench = bench_of(name, tmp_path)
    site = bench.now.site.with_values(bench.now.values, fixed=True)
    readings = site.readings.assign(model=pt.simulate(site, "analytic").sort_index().get("drawdown"))
    series = series_of(site, 0)
    for view in (View(each, site, 0, series) for each in VIEWS):
        if view.lacking or view.name == RAW:
            continue
        table = bench.curves(view.curve_times(), {})[0].query("test == @site.tests[0].name")
        for each in series:
            time, values = view.modelled(each, table[table["well"] == each.well])
            assert np.isfinite(view.placed(each, time, values)[1]).any()
            if each.quantity == "drawdown":
                expected = readings["model"].to_numpy()[each.rows]
                assert np.abs(np.interp(each.time, time, values) - expected).max() < 0.02 * np.abs(expected).max()


def test_a_rise_and_a_discharge_are_drawn_as_they_were_read(tmp_path):
    for name, quantity in (("recovery", "recovery"), ("flowing_well", "discharge")):
        bench = bench_of(name, tmp_path)
        bench.fitted(pt.fit(bench.now.site, "analytic"))
        (series,) = [each for each in series_of(bench.now.site, 0) if each.quantity == quantity]
        view = View("Linear", bench.now.site, 0, [series])
        time, values = view.modelled(series, bench.curves(view.curve_times(), {})[0].query("well == @series.well"))
        fitted = bench.now.result.residuals.query("well == @series.well")["simulated"]
        np.testing.assert_allclose(np.interp(series.time, time, values), fitted, rtol=0.005)


@pytest.mark.parametrize("name", ["cooper", "logger", "slug", "recovery"])
@pytest.mark.parametrize("seed", range(2))
def test_the_saved_file_leaves_out_just_what_was_dragged_over(name, seed, tmp_path):
    bench, random = bench_of(name, tmp_path), np.random.default_rng(seed)
    before, wanted = bench.now.text, None
    for _ in range(3):
        series = series_of(bench.now.site, 0)[0]
        first = random.integers(len(series.time) - 3)
        wanted = series.kept.copy()
        wanted[first : first + random.integers(1, 4)] = False
        bench.keep_readings(0, {series: wanted})
    after = series_of(saved(bench), 0)[0]
    np.testing.assert_allclose(after.time[after.kept], series.time[wanted], rtol=1e-6)
    assert comments(bench.now.text) == comments(before)


def test_a_whole_well_can_be_left_out_and_put_back(tmp_path):
    bench = bench_of("cooper", tmp_path)
    before = tomllib.loads(bench.now.text)
    for keep in (False, True):
        series = series_of(bench.now.site, 0)[1]
        bench.keep_readings(0, {series: np.full(len(series.time), keep)})
        assert (series_of(bench.now.site, 0)[1].kept == keep).all()
    assert tomllib.loads(bench.now.text) == before


def test_a_drag_sets_a_straight_lines_window(tmp_path):
    bench = bench_of("logger", tmp_path)
    (series,) = series_of(bench.now.site, 0)
    inside = (series.time > 0.1) & (series.time < 1)
    bench.set_lines(0, {series: inside})
    line = pt.straight_lines(saved(bench)).query("method == 'Cooper-Jacob'").iloc[0]
    assert (line["first"], line["last"]) == pytest.approx(series.time[inside][[0, -1]])


@pytest.mark.parametrize("name", ["cooper", "step_test", "slug", "open_hole"])
def test_any_run_of_edits_keeps_the_comments_and_the_file_gives_the_pages_site(name, tmp_path):
    bench, random = bench_of(name, tmp_path), np.random.default_rng(4)
    original = bench.now.text
    for _ in range(14):
        site, key = bench.now.site, random.choice(list(bench.now.values))
        feature = random.choice(["skin", "storage", "barrier", "river", "closed"])
        toggle = edits.without_feature if feature in edits.features_of(site) else edits.with_feature
        actions = [
            lambda: bench.set_value(key, bench.now.values[key] * 0.9),  # noqa: B023
            lambda: bench.fix(key, bool(random.integers(2))),  # noqa: B023
            lambda: bench.become(toggle(site, feature)),  # noqa: B023
            lambda: bench.become(edits.with_model(site, random.choice(["theis", "hantush_jacob"]))),  # noqa: B023
        ]
        try:
            random.choice(actions)()
        except pt.InputError:
            assert bench.now.site is site
        again = saved(bench)
        assert (again.values, again.aquifer, again.wells) == (
            bench.now.site.values,
            bench.now.site.aquifer,
            bench.now.site.wells,
        )
        assert set(comments(original)) <= set(comments(bench.now.text))
    while bench.can_undo:
        bench.undo()
    assert bench.now.text == original


def test_tables_that_are_spread_over_a_file_take_new_keys():
    text = '# mine\n[wells.PW]\nx = 0 # here\n[[tests]]\nrates.PW = 5\n[tests.data.OW]\nfile = "a" # that\n'
    text += "[wells.OW]\nx = 3\n"
    changes = {
        ("wells", "PW", "skin"): {"start": 1.0},
        ("tests", 0, "windows", "O W"): [[0, 1]],
        ("project", "client"): "A",
    }
    new = changed(
        changed(text, changes), {("boundaries",): [{"kind": "river", "distance": {}}], ("wells", "PW", "x"): 2}
    )
    assert comments(new) == comments(text)
    found = tomllib.loads(new)
    assert (found["wells"]["PW"], found["tests"][0]["windows"]) == ({"x": 2, "skin": {"start": 1}}, {"O W": [[0, 1]]})


def test_nothing_is_replaced_unasked_or_written_outside_the_folder(tmp_path):
    folder = shutil.copytree(EXAMPLES / "batu", tmp_path / "batu")
    (folder / "site.toml").write_bytes((folder / "site.toml").read_bytes().replace(b"\n", b"\r\n"))
    places, _, bench = _opened(folder / "site.toml")
    bench.set_value("T", 500)
    with pytest.raises(AlreadyThereError):
        places.save_site("site.toml", bench.now.text, (), replace=False)
    places.save_site("site.toml", bench.now.text, (), replace=True)
    assert (folder / "site.toml").read_bytes().count(b"\r\n") == bench.now.text.count("\n")
    places.save_site("site.toml", bench.now.text + "\n", (), replace=False)
    (folder / "site.toml").write_text("# edited elsewhere\n")
    with pytest.raises(AlreadyThereError):
        places.save_site("site.toml", bench.now.text, (), replace=False)
    for name in ("../up.toml", "..\\up.toml", str(tmp_path / "up.toml"), "C:up.toml", ".hidden", "", "nul.toml"):
        with pytest.raises(pt.InputError, match="plain name"):
            places.save_site(name, bench.now.text, (), replace=True)
    assert [path.name for path in tmp_path.iterdir()] == ["batu"]


def test_a_dropped_file_takes_no_other_files_place(tmp_path):
    (tmp_path / "well.csv").write_text("mine")
    places = Places(tmp_path)
    assert [places.keep(name, b"new") for name in ("well.csv", "../../well.csv", "..", "con.csv")] == [
        "well_2.csv",
        "well_2.csv",
        "table_",
        "table_con.csv",
    ]
    assert [path.name for path in tmp_path.iterdir()] == ["well.csv"]


def test_a_table_of_several_wells_becomes_a_site(tmp_path):
    new = NewSite(Places(tmp_path))
    new.drop("drawdown.csv", (EXAMPLES / "cooper/drawdown.csv").read_bytes())
    assert [well.name for well in new.wells] == ["PW", "W1", "W2", "W3"]
    with pytest.raises(pt.InputError, match=r"(?s)x and y of the well W3.*Enter the rate"):
        new.text()
    new.steps[0][1] = 5450.98
    for well, x in zip(new.wells[1:], (30.48, 152.4, 304.8), strict=True):
        well.x = x
    bench = Workbench(new.places, "site.toml", new.text(), new.tables())
    bench.become(edits.with_model(bench.now.site, "hantush_jacob"))
    assert pt.fit(saved(bench), "analytic").parameters["value"]["T"] * 1440 == pytest.approx(1230, rel=1e-3)


def test_a_site_made_in_python_is_saved_with_its_tables(tmp_path, monkeypatch):
    site = pt.load(EXAMPLES / "logger/site.toml")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site_readings.csv").write_text("mine")
    pd.testing.assert_frame_equal(saved(_opened(site)[2]).readings, site.readings)
    assert (tmp_path / "site_readings.csv").read_text() == "mine"
