"""The Kalman filter against Yeh and Huang's, and following a running test."""

import numpy as np
import pytest
from support import EXAMPLES, drawdown, example, pumptest, site, twin, with_data

import flopy_pumptest as pt

LEAKY = {"model": "hantush_jacob", "T": 1000, "S": 1e-4, "c": 30.48**2 / 0.1**2 / 1000}
WELLS = {"PW": {"x": 0, "y": 0}, "OW": {"x": 30.48, "y": 0}}
# The SEE of the paper's filter on interpolated data, from its Tables 3, 4 and 9.
PAPER = [
    ("cooper", "W1", "hantush_jacob", 1.69e-2),
    ("cooper", "W2", "hantush_jacob", 8.62e-3),
    ("cooper", "W3", "hantush_jacob", 4.09e-3),
    ("sridharan", None, "neuman_witherspoon", 1.13e-2),
    ("batu", None, "hantush_jacob", 4.97e-3),
    ("batu", None, "neuman_witherspoon", 4.61e-3),
]


@pytest.mark.parametrize("mode", ["interpolated", "recursive"])
@pytest.mark.parametrize(("name", "well", "model", "see"), PAPER)
def test_no_worse_than_the_papers_filter(name, well, model, see, mode):
    result = pt.fit(example(name, well, model), estimator="ekf", mode=mode)
    assert (result.converged, result.engine) == (True, "analytic")
    assert result.see <= see


@pytest.mark.parametrize("factors", [None, (10, 10, 10), (0.1, 0.1, 0.1), (10, 0.1, 0.1), (0.1, 10, 10)])
@pytest.mark.parametrize(("name", "well"), [case[:2] for case in PAPER[:5]])
def test_recursive_reuse_ends_at_least_squares(name, well, factors):
    described = example(name, well)
    best = pt.fit(described, "analytic").parameters
    if factors:
        described = described.with_values(dict(best["value"] * factors))
    filtered = pt.fit(described, estimator="ekf").parameters
    np.testing.assert_allclose(filtered[["value", "stderr"]], best[["value", "stderr"]], rtol=0.01)


def test_interpolated_points_do_not_shrink_the_intervals():
    interpolated, plain = (
        pt.fit(example("cooper"), "analytic", **keys) for keys in ({"estimator": "ekf", "mode": "interpolated"}, {})
    )
    assert interpolated.n == 36
    assert (interpolated.parameters["stderr"] >= 0.98 * plain.parameters["stderr"]).all()


@pytest.mark.parametrize("mode", ["interpolated", "recursive"])
@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.slow
def test_the_papers_noise_experiments(correlated, mode):
    minutes = np.array([0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000])
    truth = site(LEAKY, WELLS, 5450.98, minutes / 1440)
    noise = np.random.default_rng(0).standard_normal(200)
    noise = 2.88e-3 * np.convolve(noise, np.hamming(5)) if correlated else 4.09e-3 * noise
    errors = []
    for part in noise[:130].reshape(10, 13):
        data = drawdown(truth)
        noisy = with_data(truth, data.assign(drawdown=data["drawdown"] + part), aquifer={"model": "hantush_jacob"})
        errors.append(pt.fit(noisy, estimator="ekf", mode=mode).parameters["value"]["T"] / 1000 - 1)
    assert np.mean(np.abs(errors)) < 0.01


@pytest.mark.parametrize(("seeds", "errors"), [(range(100), "independent"), (range(100, 200), "auto")])
@pytest.mark.slow
def test_estimates_at_the_stop_signal_are_within_the_precision(seeds, errors):
    within = []
    for seed in seeds:
        random = np.random.default_rng(seed)
        values = {name: LEAKY[name] * random.lognormal(0, 0.5) for name in ("T", "S", "c")}
        data = drawdown(site({**LEAKY, **values}, WELLS, 3000, np.geomspace(1e-4, 1, 80)))
        online = pt.KalmanFilter(site({"model": "hantush_jacob"}, WELLS, 3000, fit={"errors": errors}), precision=0.1)
        for rows in np.split(data[["time", "drawdown"]].to_numpy(), 20):
            online.update("OW", rows[:, 0], rows[:, 1] + random.normal(0, 0.004, 4))
            if online.may_stop:
                within.append(
                    all(abs(online.parameters["value"][name] / value - 1) <= 0.1 for name, value in values.items())
                )
                break
    assert len(within) >= 90
    assert np.mean(within) >= 0.9


@pytest.mark.slow
def test_a_test_may_not_stop_before_leakage_shows():
    truth = twin(
        site({**LEAKY, "c": 1e6}, WELLS, 3000, np.geomspace(1e-4, 0.1, 40)), 0.002, aquifer={"model": "hantush_jacob"}
    )
    everything, transmissivity = pt.KalmanFilter(truth), pt.KalmanFilter(truth, wanted=["T"])
    for row in truth.readings.itertuples():
        for online in (everything, transmissivity):
            online.update(row.well, row.time, row.drawdown)
        assert not everything.may_stop
    assert "c not yet determined" in everything.status
    assert transmissivity.may_stop


@pytest.mark.slow
def test_watch_follows_a_growing_and_a_replaced_file(tmp_path):
    pt.save(
        twin(site(LEAKY, WELLS, 3000, np.geomspace(1e-4, 1, 40)), 0.003, aquifer={"model": "hantush_jacob"}),
        tmp_path / "site.toml",
    )
    data = tmp_path / "site_readings.csv"
    lines = data.read_text().splitlines(keepends=True)
    data.unlink()
    # The watcher says that it is waiting, and the logger then writes ten rows and most of another.
    watcher = pt.watch(
        tmp_path / "site.toml", interval=0.01, progress=lambda _: data.write_text("".join(lines[:11]) + lines[11][:-17])
    )
    assert next(watcher).history["n"].max() == 10
    data.write_text("".join(lines))
    finished = next(watcher)
    assert finished.may_stop
    assert next(pt.watch(tmp_path / "site.toml")).history.equals(finished.history)
    data.write_text("".join(lines[:16]))
    assert not next(watcher).may_stop


@pytest.mark.slow
def test_replay_prints_each_step_and_plots_them(tmp_path):
    done = pumptest("watch", EXAMPLES / "cooper/site.toml", "--replay", "--out", tmp_path)
    assert "Keep pumping" in done.stdout
    assert "The test may stop" in done.stdout.splitlines()[-1]
    assert (tmp_path / "settling.png").stat().st_size > 10_000


def test_the_filter_refuses_modflow_by_name():
    with pytest.raises(pt.UnsupportedError, match="analytic engine"):
        pt.fit(example("cooper"), "mf6", "ekf")
