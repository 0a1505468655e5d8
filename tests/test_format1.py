"""Files of format 1 must open in every release. Those under format1/ are never rewritten."""

import json
from pathlib import Path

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
