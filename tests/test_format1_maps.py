"""Folders of recharge and of pilot points that the first release wrote. They are never rewritten.

The recharge is that of the example, without its report. In pilot_points, pestpp-ies has made one iteration, of whose
files only the ensemble is kept, and the paths of Python and MODFLOW in forward_run.py were blanked.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import EXAMPLES

import flopy_pumptest as pt

STORED = Path(__file__).parent / "format1"


@pytest.mark.slow
def test_a_recharge_opens_with_its_tables(tmp_path):
    found = pt.load_result(STORED / "recharge")
    assert found.to_dict() == json.loads((STORED / "recharge/recharge.json").read_text(encoding="utf-8"))
    stored = pd.read_csv(STORED / "recharge/recharge.csv", parse_dates=["start", "end"])
    pd.testing.assert_frame_equal(found.recharge, stored, check_dtype=False)
    assert found.parameters["value"]["recharge"] == pytest.approx(stored["recharge"].sum())
    assert (len(found.periods), list(found.averages.index)) == (16, ["general", "simplified"])
    assert len(found.maps()) == len(found.maps(7)) == 1024
    assert not found.to_modflow(EXAMPLES / "host/model", tmp_path / "mapped").empty
    with pytest.raises(pt.InputError, match="run `recharge` again"):
        found.maps(0)
    found.save(tmp_path / "again")
    assert pt.load_result(tmp_path / "again").to_dict() == found.to_dict()


def test_a_pilot_point_folder_runs_forward(mf6, tmp_path):
    folder = shutil.copytree(STORED / "pilot_points", tmp_path / "pest")
    expected = np.loadtxt(folder / "simulated.dat")
    (folder / "simulated.dat").unlink()
    subprocess.run([sys.executable, "forward_run.py"], cwd=folder, check=True)
    np.testing.assert_allclose(np.loadtxt(folder / "simulated.dat"), expected, rtol=1e-6, atol=1e-7)


def test_an_ensemble_of_pilot_points_is_read_as_it_was():
    maps = pt.read_pest(STORED / "pilot_points")
    assert maps.converged
    assert (maps.rmse, maps.to_dict()["prior_rmse"]) == pytest.approx((1.02349e-3, 1.25685e-2), rel=1e-4)
    assert list(maps.fields[["K", "lnK_variance"]].mean()) == pytest.approx([11.435142, 0.09110681])
    assert maps.findings["code"].iloc[-1] == "ensemble_variances"
    assert list(maps.findings["message"]) == list(maps.warnings)
