"""Slug tests as they are logged, with inertia, and shut in."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from kinds import G, gap, holds, inertial_slug, noisy, table
from support import drawdown, series, worst_error
from test_uniform_layer import engine_of

import flopy_pumptest as pt
from flopy_pumptest._estimation.space import Space
from flopy_pumptest._site.toml_io import load_stored, toml_text

UNITS = {"length": "m", "time": "s", "rate": "m3/s"}
WELL = {"x": 0, "y": 0, "radius": 0.05, "casing_radius": 0.025}
SLOW = {"model": "theis", "T": 6e-5, "S": 1e-4}
SOUGHT = {"model": "theis", "S": 1e-4}


def slugged(aquifer, well=WELL, size=0.5, others=None, **test):
    wells = {"PW": well, **(others or {})}
    return pt.Site(units=UNITS, aquifer=aquifer, wells=wells, tests=[{"name": "t", "slug": {"PW": size}, **test}])


def response(times, aquifer=SLOW, well=WELL):
    """To a unit slug at time zero."""
    found = np.zeros(len(times))
    found[times > 0] = drawdown(slugged(aquifer, well, 1.0, times=times[times > 0]))["drawdown"]
    return found


@pytest.mark.slow
@pytest.mark.parametrize(("T", "S", "length"), [(5e-2, 1e-4, 30), (2e-3, 1e-4, 10), (8e-4, 1e-2, 20), (1e-4, 1e-5, 5)])
def test_inertia_follows_kipps_equations_from_ringing_to_creeping(T, S, length):
    times, aquifer = np.geomspace(0.2, 90, 10), {"model": "theis", "T": T, "S": S}
    found = drawdown(slugged(aquifer, WELL | {"water_column": length}, 0.5, {"OW": {"x": 3, "y": 0}}, times=times))
    assert gap(series(found, "PW"), inertial_slug(T, S, 0.05, 0.025, length, 0.5, times)) < 1e-3
    assert gap(series(found, "OW"), inertial_slug(T, S, 0.05, 0.025, length, 0.5, times, r=3)) < 1e-3


UNCONFINED = {"model": "neuman", "top": 0, "bottom": -20, "T": 4e-2, "S": 1e-3, "Sy": 0.2, "kz_kr": 0.5}


@pytest.mark.parametrize("aquifer", [{"model": "theis", "T": 5e-3, "S": 1e-4}, UNCONFINED])
def test_derivatives_of_an_oscillation_are_exact(aquifer):
    well = WELL | {"water_column": {"start": 12}, "screen": [-10, -12] if "top" in aquifer else None}
    free = aquifer | {key: {"start": aquifer[key]} for key in "TS"}
    times = np.linspace(0.5, 30, 25)
    described = slugged(
        free, well, {"start": 0.4}, data={"PW": table(times, times)}, time_offsets={"PW": {"start": 0.2}}
    )
    engine, space = engine_of(described), Space(described)
    x = space.point(described.values)
    slopes = engine.drawdown(space.duals(x)).slope
    for step, slope in zip(1e-4 * np.eye(len(x)), slopes.T, strict=True):
        difference = (engine.drawdown(space.values(x + step)) - engine.drawdown(space.values(x - step))) / 2e-4
        assert np.abs(slope - difference).max() < 2e-4 * np.abs(slopes).max()


def test_inertia_takes_the_analytic_engine_and_modflow_refuses_it():
    times = np.arange(0.25, 40, 0.25)
    level = noisy(-0.3 * response(times, SLOW | {"T": 5e-3}, WELL | {"water_column": 14}), 0.002, 0)
    described = slugged(SOUGHT, WELL | {"water_column": {}}, {}, data={"PW": table(times, level)})
    result = pt.fit(described)
    assert holds(result, {"T": 5e-3, "PW.water_column": 14, "t.PW.slug": -0.3}, 0.02)
    assert (result.engine, "beyond_modflow" in set(result.findings["code"])) == ("analytic", True)
    with pytest.raises(pt.UnsupportedError, match="no momentum"):
        pt.fit(described, "mf6")


@pytest.mark.slow
def test_compare_finds_inertia():
    times = np.arange(0.25, 30, 0.25)
    level = noisy(0.3 * response(times, SLOW | {"T": 2e-3}, WELL | {"water_column": 9}), 0.002, 5)
    assert (
        pt.compare(slugged(SOUGHT, size=0.3, data={"PW": table(times, level)}), "analytic").table.index[0]
        == "theis+inertia"
    )


SHUT_IN = {"x": 0, "y": 0, "radius": 0.05, "shut_in_volume": 0.04, "compressibility": 2e-9}
TIGHT = {"model": "theis", "T": 1e-10, "S": 1e-6}


@pytest.mark.slow
def test_a_pulse_is_a_slug_in_a_casing_of_the_same_storage(mf6):
    times = np.geomspace(5, 3e4, 20)
    casing = WELL | {"casing_radius": np.sqrt(0.04 * 2e-9 * 1000 * G / np.pi)}
    pulse, slug = (slugged(TIGHT, well, 20, times=times) for well in (SHUT_IN, casing))
    in_feet = drawdown(pulse.replace(units=UNITS | {"length": "ft"}))
    assert gap(in_feet["drawdown"] * 0.3048, drawdown(slug)["drawdown"]) < 1e-9
    assert worst_error(drawdown(pulse, "mf6"), drawdown(slug)) < 5e-3


def test_a_pulse_gives_its_ground_back():
    times = np.geomspace(5, 3e4, 60)
    level = noisy(20 * response(times, TIGHT, SHUT_IN), 0.02, 1)
    assert holds(
        pt.fit(slugged({"model": "theis"}, SHUT_IN, 20, data={"PW": table(times, level)}), "analytic"),
        {"T": 1e-10},
        0.1,
    )


def logged(events, step, seed, ramp=0.0, splash=0.0, length=900, **ground):
    """A transducer's level. Each of the `events` is a moment and a displacement, which takes `ramp` seconds."""
    rng, times = np.random.default_rng(seed), np.arange(0, length, step)
    level = 7.3 + 0.001 * rng.standard_normal(len(times))
    for moment, size in events:
        for part in np.linspace(-ramp / 2, ramp / 2, 7 if ramp else 1):
            level -= size * response(times - moment - part, **ground) / (7 if ramp else 1)
        level += splash * rng.standard_normal(len(times)) * (np.abs(times - moment - 2 * step) < 3 * step)
    stamps = pd.Timestamp("2024-05-06 10:00") + pd.to_timedelta(times, "s")
    return pd.DataFrame({"Timestamp": stamps, "Level (m)": level})


@pytest.mark.parametrize(("size", "step", "ramp", "splash"), [(0.6, 1, 0, 0), (-0.6, 0.5, 2, 0), (-0.4, 0.25, 1, 0.15)])
def test_the_moment_size_and_sign_are_found(size, step, ramp, splash):
    described = slugged(SOUGHT, size={}, data={"PW": logged([(61.3, size)], step, 3, ramp, splash, 500)})
    assert abs((described.tests[0].start - dt.datetime(2024, 5, 6, 10, 1, 1, 300_000)).total_seconds()) < max(
        step, ramp / 2
    )
    values = pt.fit(described, "analytic").parameters["value"]
    assert values[["T", "t.PW.slug"]].tolist() == pytest.approx([6e-5, size], rel=0.025)


def test_an_oscillation_is_one_displacement_and_not_a_splash():
    ground = {"aquifer": SLOW | {"T": 8e-3}, "well": WELL | {"water_column": 10}}
    record = logged([(20.07, -0.3)], 0.125, 4, length=90, **ground)
    described = slugged(SOUGHT, WELL | {"water_column": {}}, {}, data={"PW": record})
    assert described.findings["code"].tolist() == ["slug_found"]
    values = pt.fit(described, "analytic").parameters["value"]
    assert values[["T", "PW.water_column", "t.PW.slug"]].tolist() == pytest.approx([8e-3, 10, -0.3], rel=0.03)


def test_slug_in_and_slug_out_are_told_apart_and_saved(tmp_path):
    record = logged([(40.4, -0.5), (470.2, 0.5)], 1, 6)
    record.loc[:8, "Level (m)"], record.loc[880:, "Level (m)"] = 0.0, 0.0  # the logger is in the air
    first = slugged(SOUGHT, size={}, data={"PW": record})
    second = slugged(SOUGHT, size={}, data={"PW": record}, start="2024-05-06 10:07:45")
    assert "10:07:50" in first.findings.set_index("code")["message"]["further_slugs"]
    for described, size in ((first, -0.5), (second, 0.5)):
        values = pt.fit(described, "analytic").parameters["value"]
        assert values[["T", "t.PW.slug"]].tolist() == pytest.approx([6e-5, size], rel=0.06)
    pt.save(first, tmp_path / "site.toml")
    pd.testing.assert_frame_equal(pt.load(tmp_path / "site.toml").readings, first.readings)


def test_a_right_time_zero_stays_and_a_record_with_no_slug_is_refused():
    times = np.concatenate([np.arange(-20.0, 1), np.geomspace(0.5, 400, 60)])
    exact = slugged(SOUGHT, data={"PW": table(times, noisy(0.5 * response(times), 0.001, 7))})
    assert exact.readings["time"].tolist() == times.tolist()
    assert exact.findings.empty
    with pytest.raises(pt.InputError, match="no sudden move"):
        slugged(SOUGHT, size={}, data={"PW": logged([], 1, 8)})


def test_the_displaced_level_at_time_zero_is_not_the_static_one():
    times = np.append(0, np.geomspace(1, 300, 20))
    depths = table(times, 4 + 0.5 * np.append(1, response(times[1:])), "depth_to_water")
    with pytest.raises(pt.InputError, match="`static`"):
        slugged(SOUGHT, data={"PW": depths})
    given = slugged(SOUGHT, data={"PW": {"file": depths, "static": 4}})
    assert pt.fit(given, "analytic").parameters["value"]["T"] == pytest.approx(6e-5, rel=1e-3)


def test_a_slug_against_its_readings_is_refused():
    times = np.geomspace(1, 300, 20)
    with pytest.raises(pt.InputError, match="opposite signs"):
        pt.fit(slugged(SOUGHT, size=-0.5, data={"PW": table(times, 0.5 * response(times))}), "analytic")


@pytest.mark.parametrize("error", [-1.5, 3.3])
def test_a_clock_error_is_estimated(error):
    times = np.arange(0.5, 200, 0.5)
    level = noisy(0.5 * response(times - error), 0.001, 9)
    result = pt.fit(slugged(SOUGHT, data={"PW": table(times, level)}, time_offsets={"PW": {}}), "analytic")
    assert holds(result, {"T": 6e-5, "t.PW.time_offset": error}, 0.05)


@pytest.mark.parametrize(
    ("well", "message"),
    [
        (SHUT_IN | {"casing_radius": 0.02}, "no free level"),
        (WELL | {"compressibility": 1e-9}, "add shut_in_volume"),
        (SHUT_IN | {"water_column": 5}, "open casing"),
    ],
)
def test_wells_that_cannot_be_are_refused(well, message):
    with pytest.raises(pt.InputError, match=message):
        slugged(SLOW, well, times=[1])


def test_an_oscillation_read_nine_times_a_period_keeps_its_first_swing():
    ground = {"aquifer": SLOW | {"T": 1e-2}, "well": WELL | {"water_column": 20}}
    record = logged([(30.3, -0.3)], 1, 12, length=150, **ground)
    result = pt.fit(slugged(SOUGHT, WELL | {"water_column": {}}, {}, data={"PW": record}), "analytic")
    assert holds(result, {"T": 1e-2, "PW.water_column": 20, "t.PW.slug": -0.3}, 0.03)


def test_a_logger_that_is_lowered_and_settles_is_no_slug():
    record = logged([(500.5, -0.25)], 1, 13)
    record.loc[100:, "Level (m)"] += 0.85 + 0.15 * np.exp(-np.arange(800) / 20)
    start = slugged(SOUGHT, size={}, data={"PW": record}).tests[0].start
    assert abs((start - dt.datetime(2024, 5, 6, 10, 8, 20, 500_000)).total_seconds()) < 1


def test_a_slug_before_the_last_has_faded_is_warned_of():
    record = logged([(50.5, -0.5), (350.5, 0.5)], 1, 14, aquifer=SLOW | {"T": 1e-6})
    later = slugged(SOUGHT, size={}, data={"PW": record}, start="2024-05-06 10:05:50")
    assert "off its rest" in " ".join(later.findings["message"])


def test_a_users_times_move_with_the_readings():
    times = np.arange(0.0, 500)
    level = table(times, noisy(5 - 0.5 * response(times - 200.5), 0.001, 15), "level")
    described = slugged(SOUGHT, size={}, data={"PW": {"file": level, "baseline": [0, 150]}}, windows={"PW": [205, 400]})
    assert described.tests[0].windows["PW"][0] == pytest.approx((4.5, 199.5), abs=0.1)
    assert pt.fit(described, "analytic").parameters["value"]["T"] == pytest.approx(6e-5, rel=0.02)


def test_a_second_jump_before_the_level_has_recovered_ends_the_test():
    described = slugged(SOUGHT, size={}, data={"PW": logged([(30.5, -0.6), (45.5, -0.25)], 0.5, 10, length=300)})
    assert "slug_disturbed" in set(described.findings["code"])
    assert described.tests[0].windows["PW"][0][1] == pytest.approx(14.75, abs=0.3)
    assert pt.fit(described, "analytic").parameters["value"]["T"] == pytest.approx(6e-5, rel=0.04)


def test_the_slow_start_of_an_oscillation_is_not_taken_for_rest():
    times = np.linspace(0.2, 30, 100)
    level = 0.5 * response(times, SLOW | {"T": 5e-3}, WELL | {"water_column": 20})
    described = slugged(SOUGHT, WELL | {"water_column": {}}, data={"PW": table(times, noisy(level, 0.001, 11))})
    assert described.findings.empty
    assert holds(pt.fit(described, "analytic"), {"T": 5e-3, "PW.water_column": 20}, 0.02)


@pytest.mark.slow
def test_any_record_gives_a_site_or_a_clear_error():
    rng = np.random.default_rng(0)
    for _ in range(150):
        count = rng.integers(3, 120)
        times = np.cumsum(rng.choice([0, 1, 1, 1, 1, 30], count)) - rng.integers(0, 20)
        jumps = rng.normal(size=count) * (rng.uniform(size=count) < rng.choice([0, 0.03, 0.3]))
        level = np.convolve(jumps, rng.choice([0.8, 1, -0.7]) ** np.arange(count))[:count]
        record = table(times, (level + rng.choice([0, 0.01]) * rng.normal(size=count)).round(2), "level")
        try:
            described = slugged(SOUGHT, size={}, data={"PW": record})
        except pt.InputError as error:
            assert "DataFrame" in str(error) or "static" in str(error)
        else:
            assert np.isfinite(described.readings["drawdown"]).all()


def test_a_stored_site_keeps_the_times_that_it_was_fitted_with(tmp_path):
    """Earlier releases sought no slug, and their results must still open."""
    times = np.arange(-20.0, 200)
    table(times, 5 - 0.5 * response(times - 3.5), "level").to_csv(tmp_path / "raw.csv", index=False)
    description = slugged(SOUGHT, times=[1]).to_dict()
    description["tests"][0]["data"] = {"PW": {"file": "raw.csv"}}
    (tmp_path / "fitted.toml").write_text(toml_text(description), encoding="utf-8")
    assert load_stored(tmp_path / "fitted.toml").readings["time"].min() == 1
    assert pt.load(tmp_path / "fitted.toml").readings["time"].min() == pytest.approx(0.5)
