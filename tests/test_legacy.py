"""Legacy models, converted and checked against their own programs."""

import re
import shutil
import subprocess

import flopy
import numpy as np
import pandas as pd
import pytest
from support import EXAMPLES, drawdown, pumptest, series, site

import flopy_pumptest as pt


@pytest.mark.parametrize(("name", "rows"), [("sp2_rebuilt.inp", 70), ("example1.inp", 62)])
@pytest.mark.slow
def test_wtaq_input_gives_wtaqs_output(shared, tmp_path, name, rows, engine):
    conversion = pt.convert(shared / "samples/wtaq" / name, tmp_path)
    old, new = conversion.comparison, drawdown(pt.load(tmp_path / "site.toml"), engine)
    assert len(old) == len(new) == rows
    for well, part in old.groupby("well"):
        np.testing.assert_allclose(series(new, well), part["old"], atol=0.0025 * part["old"].max())


@pytest.mark.slow
def test_unsaturated_drainage_stops_the_conversion_unless_accepted(shared, tmp_path):
    file = shared / "samples/wtaq/sp3_rebuilt.inp"
    done = pumptest("convert", file, "--out", tmp_path / "a")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert re.search("unsaturated zone.*unsupported.*--accept-loss", done.stderr)
    assert pumptest("convert", file, "--out", tmp_path / "a", "--accept-loss").returncode == 0
    assert "unsaturated zone" in (tmp_path / "a/conversion.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["wtaq/sp3_rebuilt.inp", "mlu/gat_boomse_klei.mlu", "mf6_radial_disu"])
@pytest.mark.slow
def test_a_conversion_reloads_and_saves_the_same_files_again(shared, tmp_path, name):
    conversion = pt.convert(shared / "samples" / name, tmp_path / "a", accept_loss=True)
    again = pt.load_result(tmp_path / "a")
    assert (again.summary(), again.to_dict()) == (conversion.summary(), conversion.to_dict())
    pd.testing.assert_frame_equal(again.comparison, conversion.comparison, rtol=1e-7)
    assert again.site.readings.equals(conversion.site.readings)
    assert conversion.carried[0] in again._repr_html_()
    again.save(tmp_path / "b")
    for file in ("site.toml", "conversion.txt", "conversion.json"):
        assert (tmp_path / "b" / file).read_bytes() == (tmp_path / "a" / file).read_bytes()


def test_losses_are_warnings_and_assumptions_are_notes(shared):
    conversion = pt.convert(shared / "samples/wtaq/sp3_rebuilt.inp", accept_loss=True)
    findings = conversion.findings
    assert findings.query("severity == 'warning'")["code"].tolist() == ["gradual_drainage_lost"]
    assert conversion.lost == conversion.warnings
    assert conversion.assumed == tuple(findings.query("severity == 'note'")["message"])


def test_a_plot_needs_old_output(shared):
    assert pt.convert(shared / "samples/wtaq/example1.inp").plot().axes[0].lines
    with pytest.raises(pt.InputError, match="old_output"):
        pt.convert(EXAMPLES / "legacy/old.nam").plot()


def test_an_edited_site_is_not_passed_off_as_the_one_that_was_compared(tmp_path):
    pt.convert(EXAMPLES / "legacy/old.nam", tmp_path)
    file = tmp_path / "site.toml"
    file.write_text(file.read_text().replace("y = 0", "y = 1"))
    with pytest.raises(pt.InputError, match="changed after the conversion"):
        pt.load_result(tmp_path)


def test_units_that_a_file_lacks_must_be_given(shared, tmp_path):
    text = (shared / "samples/wtaq/example1.inp").read_text()
    (tmp_path / "a").write_text("A test\n" + text.partition("\n")[2])
    with pytest.raises(pt.InputError, match="--length-unit"):
        pt.convert(tmp_path / "a")
    assert pt.convert(tmp_path / "a", length_unit="ft", time_unit="min").site.to_dict()["units"]["rate"] == "ft3/min"


@pytest.mark.slow
def test_mlu_converts_and_fits(shared, tmp_path):
    pt.convert(shared / "samples/mlu/gat_boomse_klei.mlu", tmp_path)
    converted = pt.load(tmp_path / "site.toml")
    simulated = drawdown(converted)
    assert series(simulated, "PB11-6").max() == pytest.approx(2.56, abs=0.01)
    result, read = pt.fit(converted, "analytic"), (converted.readings["well"] != "PP4").to_numpy()
    assert result.converged
    assert result.rmse < np.sqrt(np.mean((simulated["drawdown"] - converted.readings["drawdown"])[read] ** 2))


def test_welltestpy(shared):
    converted = pt.convert(shared / "samples/welltestpy/horkheim.cmp").site
    description = converted.to_dict()
    assert (len(description["wells"]), len(description["tests"])) == (8, 4)
    assert description["tests"][0]["rates"] == {"p44": [[0, 0.1]]}
    assert converted.readings.iloc[0].tolist() == ["p44", "p05", 2.0, 0.03184713375796178]


def test_radial_modflow_6(shared):
    conversion = pt.convert(shared / "samples/mf6_radial_disu")
    values = conversion.site.values
    assert [values[name] for name in ("sy", "layer1_to_25.kh", "layer1_to_25.kv", "layer1_to_25.ss")] == [
        0.1,
        20,
        20,
        1e-5,
    ]
    assert conversion.site.to_dict()["wells"]["PW"]["screen"] == [10, 0]
    assert conversion.differences.max() < 0.025


def test_steady_modflow_2005_reports_its_saltwater(shared):
    file = shared / "samples/mf2005_axisym/swi2ex5.nam"
    with pytest.raises(pt.UnsupportedError, match=r"SWI2 package \(saltwater"):
        pt.convert(file)
    values = pt.convert(file, accept_loss=True).site.values
    assert [values["layer1_to_6.kh"], values["layer1_to_6.kv"]] == pytest.approx([21.698, 8.4758], rel=1e-4)


@pytest.mark.parametrize(
    ("package", "rate", "inner"), [("upw", 150, 0), ("upw", 500, 0.1), ("lpf", 150, 0), ("bcf", 150, 0)]
)
@pytest.mark.slow
def test_a_transient_axisymmetric_model_run_in_modflow_nwt(mfnwt, tmp_path, package, rate, inner):
    faces = np.append(inner, np.geomspace(0.12, 3000, 90))
    ring = (np.pi * (faces[1:] + faces[:-1]))[None, None]
    kh, kv, ss, sy, thickness = (
        np.array([12, 0.3, 25.0]),
        np.array([2, 0.05, 4.0]),
        np.array([2e-5, 2e-4, 1e-5]),
        0.18,
        np.array([15, 3, 10]),
    )
    model = flopy.modflow.Modflow("old", version="mfnwt", model_ws=tmp_path, exe_name=str(mfnwt))
    timing = {"nper": 2, "perlen": [2, 1], "nstp": 150, "tsmult": 1.06, "steady": False}
    flopy.modflow.ModflowDis(
        model, 3, 1, 90, delr=np.diff(faces), delc=1, top=20, botm=[5, 2, -8], itmuni=4, lenuni=2, **timing
    )
    flopy.modflow.ModflowBas(model, strt=17)
    kh3, kv3, ss3, b3 = (values[:, None, None] for values in (kh, kv, ss, thickness))
    if package == "bcf":
        leakance = 1 / (b3[:-1] / 2 / kv3[:-1] + b3[1:] / 2 / kv3[1:])
        stores = {"sf1": ss3 * b3 * ring, "sf2": np.repeat(sy * ring, 3, axis=0)}
        flopy.modflow.ModflowBcf(
            model, intercellt=2, laycon=[3, 0, 0], hy=kh3 * ring, tran=kh3 * b3 * ring, vcont=leakance * ring, **stores
        )
    else:
        kind = flopy.modflow.ModflowUpw if package == "upw" else flopy.modflow.ModflowLpf
        kind(
            model,
            laytyp=[1, 0, 0],
            layavg=1,
            hk=kh3 * ring,
            vka=kv3 * ring,
            ss=ss3 * ring,
            sy=np.repeat(sy * ring, 3, axis=0),
        )
    if package == "upw":
        flopy.modflow.ModflowNwt(model, headtol=1e-7, fluxtol=1e-3)
    else:
        flopy.modflow.ModflowPcg(model, hclose=1e-7, rclose=1e-2, mxiter=200)
    flopy.modflow.ModflowWel(model, stress_period_data={0: [0, 0, 0, -rate], 1: [0, 0, 0, 0]})
    flopy.modflow.ModflowOc(
        model, stress_period_data={(p, s): ["save head"] for p in range(2) for s in range(4, 150, 5)}
    )
    model.write_input()
    subprocess.run([mfnwt, "old.nam"], cwd=tmp_path, check=True, capture_output=True)
    conversion = pt.convert(tmp_path / "old.nam")
    values = conversion.site.values
    np.testing.assert_allclose(
        [[values[f"layer{i}.{key}"] for i in (1, 2, 3)] for key in ("kh", "ss")], [kh, ss], rtol=1e-5
    )
    assert values["sy"] == pytest.approx(sy, rel=1e-5)
    assert len(conversion.differences) == 3
    assert conversion.differences.max() < 0.009


def test_our_own_export_converts_back(tmp_path):
    original = site({"model": "hantush_jacob", "T": 100, "S": 1e-4, "c": 300}, rates=[[0, 500], [0.4, 0]])
    pt.build_mf6(original, tmp_path)
    converted = pt.convert(tmp_path / "mfsim.nam").site
    again = series(drawdown(converted, times=np.geomspace(1e-3, 1, 15)), "OW")
    np.testing.assert_allclose(again, series(drawdown(original), "OW"), atol=0.03)


def test_an_unknown_format_is_named(tmp_path):
    (tmp_path / "a.aqt").write_text("nothing known")
    with pytest.raises(pt.InputError, match="format is not known"):
        pt.convert(tmp_path / "a.aqt")


def test_a_file_cut_short_is_refused_rather_than_waited_on(shared, tmp_path):
    folder = shutil.copytree(shared / "samples/mf6_radial_disu", tmp_path / "old", copy_function=shutil.copyfile)
    (folder / "ex-gwf-rad-disu.tdis").write_text("BEGIN options\n")
    with pytest.raises(pt.InputError, match="'options' has no END"):
        pt.convert(folder)
