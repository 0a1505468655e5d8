"""Running MODFLOW 6: failures, hangs, the number of runs, and the models that are left for the user."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import flopy
import numpy as np
import pandas as pd
import psutil
import pytest
from support import case, drawdown, example, posix_only, series, site, stand_in

import flopy_pumptest as pt

THEIS = {"model": "theis", "T": 100, "S": 1e-4}


@pytest.fixture
def staged(mf6, tmp_path, monkeypatch):
    """Put a script before the real MODFLOW 6. It sees its own call's number as `call`."""

    def stage(before="", after=""):
        log = tmp_path / "calls"
        body = f"log = Path({str(log)!r})\nlog.open('a').write('x')\ncall = log.stat().st_size\n{before}\n"
        body += f"status = subprocess.call([{str(mf6)!r}, *sys.argv[1:]])\n{after}\nsys.exit(status)"
        monkeypatch.setenv("PUMPTEST_MF6", str(stand_in(tmp_path / "mf6", body)))
        return log

    return stage


@posix_only
@pytest.mark.slow
def test_dalem_takes_few_runs_and_leaves_a_model_that_flopy_runs(staged, shared, mf6, tmp_path):
    calls = staged()
    result = pt.fit(case("dalem", {"model": "hantush_jacob"})[0], "mf6")
    result.save(tmp_path / "out")
    assert calls.stat().st_size == result.to_dict()["modflow_runs"] <= 12
    simulation = flopy.mf6.MFSimulation.load(sim_ws=tmp_path / "out/mf6", exe_name=str(mf6), verbosity_level=0)
    assert simulation.run_simulation(silent=True)[0]
    assert len(simulation.get_model().modelgrid.xcellcenters) == simulation.get_model().disu.nodes.data
    heads = pd.read_csv(tmp_path / "out/mf6/radial.heads.csv")
    for well, rows in result.residuals.groupby("well"):
        exported = -np.interp(rows["time"], heads["time"], heads[well.upper()])
        np.testing.assert_allclose(exported, rows["simulated"], atol=5e-3 * rows["simulated"].max())


@pytest.mark.parametrize("inflow", ["equal_head", "uniform"])
@pytest.mark.slow
def test_exported_models_follow_each_test_schedule(mf6, tmp_path, inflow):
    well = {"x": 0, "y": 0, "radius": 0.1, "casing_radius": 0.1, "screen": [-4, -10], "inflow": inflow}
    described = site(
        {**THEIS, "top": 0, "bottom": -10, "kz_kr": 0.5}, {"PW": well}, [[0, 200], [0.3, 0]], [0.01, 0.29, 0.32]
    )
    described = described.replace(
        tests=[*described.to_dict()["tests"], {"name": "b", "rates": {"PW": 90}, "times": [0.2]}]
    )
    assert pt.build_mf6(described, tmp_path).run_simulation(silent=True)[0]
    expected = drawdown(described)
    for name, (_, rows) in zip(("t1_w1", "t2_w1"), expected.groupby("test", sort=False), strict=True):
        output = pd.read_csv(tmp_path / f"{name}.{'heads' if inflow == 'uniform' else 'well'}.csv")
        exported = -np.interp(rows["time"], output["time"], output["LEVEL"])
        np.testing.assert_allclose(exported, series(rows, "PW"), atol=0.01 * rows["drawdown"].max())


@posix_only
def test_a_failed_run_shows_modflows_own_message(staged):
    staged("Path('radial.npf').write_text('BEGIN griddata\\n  nonsense\\nEND griddata\\n')")
    with pytest.raises(pt.RunError, match=r"(?is)MODFLOW 6 failed.*ERROR REPORT"):
        pt.simulate(site(THEIS), "mf6")


@posix_only
def test_a_run_that_does_not_converge_is_refused(staged):
    staged("p = Path('radial.ims'); p.write_text(p.read_text().replace('OUTER_MAXIMUM  50', 'OUTER_MAXIMUM  1'))")
    with pytest.raises(pt.RunError, match=r"(?i)converge"):
        pt.simulate(site(THEIS), "mf6")


@posix_only
def test_a_bad_water_balance_is_refused(staged):
    spoil = "p = Path('radial.budget.csv'); h, *r = p.read_text().split()\n"
    staged(after=spoil + "p.write_text('\\n'.join([h] + [','.join(x.split(',')[:-3] + ['9', '1', '0']) for x in r]))")
    with pytest.raises(pt.RunError, match="water balance"):
        pt.simulate(site(THEIS), "mf6")


@posix_only
@pytest.mark.slow
def test_a_hung_run_is_stopped_and_quoted(staged, tmp_path):
    staged(
        f"Path({str(tmp_path / 'pid')!r}).write_text(str(os.getpid()))\n"
        "print('stuck here', flush=True); time.sleep(600)"
    )
    with pytest.raises(pt.RunError, match=r"(?s)stopped after 3 s.*stuck here"):
        pt.simulate(site(THEIS), "mf6", timeout=3)
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


@posix_only
@pytest.mark.parametrize("failing", [1, 2, 3, 4])
@pytest.mark.slow
def test_a_failure_during_a_fit_only_rejects_that_step(staged, failing):
    staged(f"if call == {failing}: sys.exit('ERROR REPORT: staged')")
    result = pt.fit(example("cooper"), "mf6")
    assert result.converged
    assert result.parameters["value"]["T"] == pytest.approx(1229.9, rel=0.001)
    assert any("1 model run failed" in warning and "staged" in warning for warning in result.warnings)


@posix_only
@pytest.mark.slow
def test_a_fit_whose_runs_all_fail_does_not_fall_back(staged):
    staged("sys.exit('ERROR REPORT: staged')")
    with pytest.raises(pt.RunError, match="staged"):
        pt.fit(example("cooper"))


def test_without_modflow_auto_falls_back_and_a_named_engine_does_not(no_programs):
    result = pt.fit(example("cooper"))
    assert result.engine == "analytic"
    assert "pumptest install" in result.warnings[0]
    with pytest.raises(pt.RunError, match="pumptest install"):
        pt.fit(example("cooper"), "mf6")


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, partial(ProcessPoolExecutor, mp_context=get_context("spawn"))])
@pytest.mark.slow
def test_an_executor_does_the_runs_and_changes_nothing(mf6, kind):
    described, submitted = example("sridharan"), []
    with kind(2) as executor:
        submit = executor.submit
        executor.submit = lambda *job: submitted.append(job) or submit(*job)
        result = pt.fit(described, "mf6", executor=executor)
    assert len(submitted) == result.to_dict()["modflow_runs"] > 0
    assert result.parameters.equals(pt.fit(described, "mf6").parameters)
