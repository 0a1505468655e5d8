"""What every result shares, and findings as data."""

import dataclasses
import json
import pickle
import re
from pathlib import Path

import pandas as pd
import pytest
import surface
from support import ROOT, example, site, twin

import flopy_pumptest as pt

KINDS = ("Result", "Comparison", "Conversion", "Tomogram", "Recharge", "Inflow", "WellYield")
SOURCES = {file: file.read_text(encoding="utf-8") for file in (ROOT / "flopy_pumptest").rglob("*.py")}


@pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning")
@pytest.mark.parametrize("kind", [k if k == "Result" else pytest.param(k, marks=pytest.mark.slow) for k in KINDS])
def test_every_result_saves_reloads_and_shows(kind, mf6, tmp_path):
    result = surface.OBJECTS[kind]()
    result.save(tmp_path / "a")
    reloaded = pt.load_result(tmp_path / "a")
    reloaded.save(tmp_path / "b")
    for other in (reloaded, pt.load_result(tmp_path / "b"), pickle.loads(pickle.dumps(result))):
        assert (type(other), other.to_dict(), other.warnings) == (getattr(pt, kind), result.to_dict(), result.warnings)
        for name, shape in surface.attributes_of(result).items():
            if "columns" in shape:
                pd.testing.assert_frame_equal(getattr(other, name), getattr(result, name), check_dtype=False, obj=name)
    assert "<table" in reloaded._repr_html_()
    assert kind == "Conversion" or reloaded.plot().axes
    assert list(result.findings) == ["code", "severity", "about", "message"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.site = None


@pytest.mark.slow
def test_a_reloaded_result_keeps_its_pest_folder_when_saved_again(tmp_path):
    result = pt.fit(example("batu"), "analytic")
    dataclasses.replace(result, _attachments={"pest/pumptest.rec": b"record"}).save(tmp_path)
    pt.load_result(tmp_path).save(tmp_path)
    assert (tmp_path / "pest/pumptest.rec").read_bytes() == b"record"


@pytest.mark.parametrize(("file", "remedy"), [("inflow.csv", "pumptest inflow"), ("conversion.txt", "convert again")])
def test_folders_that_had_no_record_say_what_to_do(file, remedy, tmp_path):
    (tmp_path / file).touch()
    with pytest.raises(pt.InputError, match=remedy):
        pt.load_result(tmp_path)


def test_findings_name_their_subject_and_are_stored():
    leaky = twin(site({"model": "theis", "T": 100, "S": 1e-4}), 0.002, aquifer={"model": "theis", "T": {"max": 50}})
    result = pt.fit(leaky, "analytic")
    found = result.findings.set_index("code").loc["on_bound"]
    assert (found["severity"], found["about"]) == ("error", ("T",))
    assert found["message"] in result.warnings
    assert [stored["code"] for stored in result.to_dict()["findings"]] == list(result.findings["code"])


def test_stored_warnings_of_the_first_release_are_findings():
    stored = Path(__file__).parent / "format1"
    result, comparison = pt.load_result(stored / "host"), pt.load_result(stored / "comparison")
    assert tuple(result.findings["message"]) == result.warnings != ()
    assert comparison.to_dict() == json.loads((stored / "comparison/comparison.json").read_text(encoding="utf-8"))
    assert list(comparison.table.index) == ["hantush_jacob", "theis"]
    with pytest.raises(pt.InputError, match="compare the site again"):
        comparison.report()


def test_printed_parameters_show_their_interval():
    with pd.option_context("display.max_columns", 0, "display.width", 80):
        printed = str(pt.fit(example("cooper"), "analytic").parameters)
    assert "..." not in printed
    assert {"low", "high"} <= set(printed.split())


def test_a_notebook_shows_names_as_text():
    result = pt.fit(example("cooper").replace(title="<script>"), "analytic")
    assert "<script>" not in result._repr_html_()


def test_a_prediction_does_not_move_the_fitted_outer_boundary():
    bounded = {"model": "theis", "outer": "fixed_head"}
    truth = site({**bounded, "T": 100, "S": 1e-4, "outer_radius": 200})
    result = pt.fit(twin(truth, aquifer={**bounded, "outer_radius": {}}), "analytic")
    with pytest.raises(pt.UnsupportedError, match="would move with the pump to N"):
        pt.predict(result, {"N": 500}, [5.0], wells={"N": pt.Well(x=190, y=0)})
    with pytest.raises(pt.InputError, match="must reach beyond well 'X'"):
        pt.predict(result, {"PW": 500}, [5.0], wells={"X": pt.Well(x=250, y=0)})
    steady = pt.predict(result, {"PW": 500}, [5.0])["drawdown"].iloc[0]
    assert steady == pytest.approx(500 / (2 * 3.14159265 * 100) * 1.89712, rel=1e-4)  # Thiem, with ln(200/30)


def test_only_the_site_package_sees_a_sites_private_parts():
    private = re.compile(r"\b(?:site|Site)\._\w|\._parts\b")
    assert [file.name for file, text in SOURCES.items() if file.parent.name != "_site" and private.search(text)] == []


def test_every_finding_is_in_the_manual():
    codes = {code for text in SOURCES.values() for code in re.findall(r'Finding\(\s*"(\w+)"', text)}
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/findings.md").read_text(encoding="utf-8")))
    assert len(codes) > 40
    assert codes - listed == set()
