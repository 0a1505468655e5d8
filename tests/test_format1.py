"""Files of format 1 must open in every release. Those under format1/ are never rewritten.

The first release wrote them. Reports and MODFLOW exports were left out for their size, and the paths of Python and
MODFLOW in pest/forward_run.py were blanked, as they are void on any other computer.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import flopy_pumptest as pt

STORED = Path(__file__).parent / "format1"


def test_a_site():
    site = pt.load(STORED / "site/site.toml")
    assert site.readings[["time", "drawdown"]].to_numpy().ravel() == pytest.approx([10, 13.5, 100, 24])
    assert (site.values["sand.kv"], site.values["PW.skin"], site.values["river.distance"]) == (0.002, 1, 600)
    assert len(pt.simulate(site, "analytic")) == 6


@pytest.mark.parametrize("name", ["fit", "maps"])
def test_a_result_opens_whole(name):
    result = pt.load_result(STORED / name)
    assert result.to_dict() == json.loads((STORED / name / "result.json").read_text(encoding="utf-8"))
    assert len(result.residuals) == result.n
    assert result.site.title in result.report().replace("&#39;", "'")


def test_a_stored_fit_still_predicts_its_readings():
    result = pt.load_result(STORED / "fit")
    predicted = pt.predict(result, {"PW": 136.26}, list(result.residuals["time"])).query("well == 'OW'")
    assert list(predicted["drawdown"]) == pytest.approx(list(result.residuals["simulated"]), rel=1e-6)


def test_a_stored_host_fit_reports_and_writes_back(mf6, tmp_path):
    result = pt.load_result(STORED / "host")
    assert result.to_dict() == json.loads((STORED / "host/result.json").read_text(encoding="utf-8"))
    assert "cannot resolve OW" in result.report()
    with pytest.warns(pt.PumpTestWarning, match="none of your other files"):
        changes = pt.write_back(result, tmp_path / "updated").query("array == 'k'")
    np.testing.assert_allclose(changes["new"] / changes["old"], result.parameters["value"]["host.kh_factor"])


def test_a_stored_pest_folder_runs_forward(tmp_path):
    folder = shutil.copytree(STORED / "pest", tmp_path / "pest")
    (folder / "simulated.dat").unlink()
    subprocess.run([sys.executable, "forward_run.py"], cwd=folder, check=True)
    np.testing.assert_allclose(np.loadtxt(folder / "simulated.dat"), np.loadtxt(STORED / "pest/simulated.dat"), 1e-7)


def test_a_stored_pest_run_is_read():
    result = pt.read_pest(STORED / "pest")
    assert result.converged
    assert result.parameters["value"]["T"] == pytest.approx(23.317228)
