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


def test_times_since_the_stop_are_left_out_on_the_tests_clock(tmp_path):
    bench = bench_of("recovery", tmp_path)
    (series,) = series_of(bench.now.site, 0)
    dragged = (series.time > 8.4) & (series.time < 9.6)
    bench.keep_readings(0, {series: ~dragged})
    assert (pt.fit(saved(bench), "analytic").residuals["weight"] == 0).tolist() == dragged.tolist()
    np.testing.assert_allclose(View(RAW, bench.now.site, 0, [series]).raw(series)[0][0], series.time - 8, atol=1e-12)


def test_bounds_groups_weights_and_a_thickness_come_back(tmp_path):
    bench = bench_of("cooper", tmp_path)
    bench.change({("aquifer", "T"): {"start": 1000.0, "min": 100, "max": 5000}, ("tests", 0, "weights", "W1"): 0.25})
    bench.set_value("T", 900)
    before = tomllib.loads(bench.now.text)
    for step in (True, False):
        bench.fix("T", step)
        series = series_of(bench.now.site, 0)[0]
        bench.keep_readings(0, {series: np.full(len(series.time), not step)})
        bench.switch_model("theis" if step else "hantush_jacob")
    del before["aquifer"]["c"]
    assert tomllib.loads(bench.now.text) == before


def test_a_group_moves_together(tmp_path):
    bench = bench_of("open_hole", tmp_path)
    before = bench.now.values
    bench.set_value("sandstone.kh", 7 * before["sandstone.kh"])
    assert saved(bench).values["sandstone.kv"] == pytest.approx(7 * before["sandstone.kv"])


def test_no_fit_or_ranking_outlives_what_it_was_made_from(tmp_path):
    bench = bench_of("cooper", tmp_path)
    bench.fix("S", True)
    bench.compared(pt.compare(bench.now.site, "analytic", models=["theis", "hantush_jacob"]))
    bench.set_value("T", 900)
    assert bench.now.comparison
    bench.set_value("S", 1e-2)
    assert bench.now.comparison is None
    bench.fitted(pt.fit(bench.now.site, "analytic"))
    bench.reread()
    assert bench.now.result
    with (tmp_path / "cooper/drawdown.csv").open("a") as table:
        table.write("2000,2.2,1.1,0.65\n")
    count = len(bench.now.site.readings)
    bench.reread()
    assert (bench.now.result, len(bench.now.site.readings)) == (None, count + 3)


def test_comments_outlive_the_table_before_them_and_the_value_beside_them():
    text = '[[boundaries]]\nkind = "river" # the "Lek"\n\n# The main test\n[[tests]]\nname = "#1"\n'
    text += "windows.A = [\n  [0, 1], # before the rain\n]\n"
    new = changed(text, {("boundaries",): None, ("tests", 0, "windows", "A"): [[0, 2]]})
    assert '# kind = "river" # the "Lek"\n# The main test\n[[tests]]' in new
    assert "# before the rain" in new
    assert tomllib.loads(new) == {"tests": [{"name": "#1", "windows": {"A": [[0, 2]]}}]}


def depths(minutes, r=30):
    """Pumped at 500 m³/d from minute 0, where T = 200 m²/d and S = 0.0002."""
    u = r**2 * 2e-4 / (800 * np.maximum(minutes, 1e-9) / 1440)
    return 5 + 500 / (800 * np.pi) * pt.well_functions.theis(u)


def fitted_from(new):
    new.steps[0][1] = 500
    for well, x in zip(new.wells[1:], (30, 60), strict=False):
        well.x = x
    values = pt.fit(saved(Workbench(new.places, "site.toml", new.text(), new.tables())), "analytic").parameters["value"]
    return [values["T"] * 1440, values["S"]]


def test_a_trend_and_a_level_at_rest_act_on_elapsed_times(tmp_path):
    minutes, new = np.arange(0.0, 400, 2), NewSite(Places(tmp_path), start="60", trend=True)
    drifting = pd.DataFrame({"time_min": minutes, "Depth to water (m)": depths(minutes - 60) + 5e-4 * minutes})
    new.drop("a.csv", drifting.to_csv(index=False).encode())
    assert fitted_from(new) == pytest.approx([200, 2e-4], rel=0.01)
    new.set_unit("time", "h")
    assert new.start == ""
    new = NewSite(Places(tmp_path))
    new.drop("b.csv", drifting.assign(**{"Depth to water (m)": depths(minutes)})[1:].to_csv(index=False).encode())
    new.files[0].static = 5.0
    assert fitted_from(new) == pytest.approx([200, 2e-4], rel=0.01)


def test_files_in_different_time_zones_share_one_start(tmp_path):
    minutes, new = np.arange(-200.0, 400, 2), NewSite(Places(tmp_path), start="2024-03-04 09:00")
    for name, r, zone in (("a", 30, 2), ("b", 60, 0)):
        dates = pd.Timestamp("2024-03-04 07:00") + pd.to_timedelta(minutes + 60 * zone, "min")
        table = pd.DataFrame({f"Date Time, GMT+0{zone}:00": dates, "Depth to water (m)": depths(minutes, r)})
        new.drop(f"{name}.csv", table.to_csv(index=False).encode())
    assert new.records_of(new.files[1])["time"].equals(new.files[0].records["time"])
    assert fitted_from(new) == pytest.approx([200, 2e-4], rel=0.01)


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


def test_dated_depths_of_two_wells_in_feet_with_days_first(tmp_path):
    hours = np.arange(-20, 49)
    dates = (pd.Timestamp("2024-03-04 08:00") + pd.to_timedelta(hours, "h")).strftime("%d/%m/%Y %H:%M")
    # T = 900 ft²/h and S = 0.002, pumped at 50 gpm, which is 401.04 ft³/h.
    u = {name: r**2 * 0.002 / (3600 * np.maximum(hours, 1e-9)) for name, r in (("North", 100), ("East", 250))}
    depths = {
        f"{name} (ft bgl)": 12 + 401.04 / (3600 * np.pi) * pt.well_functions.theis(own) for name, own in u.items()
    }
    new = NewSite(Places(tmp_path), units={"length": "ft", "time": "h", "rate": "gpm"}, start="2024-03-04 08:00")
    new.drop("levels.csv", pd.DataFrame({"Date": dates, **depths}).to_csv(index=False).encode())
    new.files[0].date_order = "dmy"
    new.read_again(new.files[0])
    new.steps[0][1], new.wells[1].x, new.wells[2].x = 50, 100, 250
    found = pt.fit(saved(Workbench(new.places, "site.toml", new.text(), new.tables())), "analytic").parameters["value"]
    assert found[["T", "S"]].tolist() == pytest.approx([900, 0.002], rel=1e-3)


def test_a_site_made_in_python_is_saved_with_its_tables(tmp_path, monkeypatch):
    site = pt.load(EXAMPLES / "logger/site.toml")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site_readings.csv").write_text("mine")
    pd.testing.assert_frame_equal(saved(_opened(site)[2]).readings, site.readings)
    assert (tmp_path / "site_readings.csv").read_text() == "mine"
