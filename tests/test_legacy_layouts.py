"""Axisymmetric models convert to the same ground however they lie in their grid, and however numbers are spelled."""

import re
import shutil
import subprocess

import flopy
import numpy as np
import pandas as pd
import pytest
from support import EXAMPLES

import flopy_pumptest as pt
from flopy_pumptest._legacy.fortran import real, with_e_exponents

FACES = np.geomspace(0.1, 400, 61)
KH, KV, SS, THICKNESS = (np.array(pair)[:, None] for pair in ([12, 25.0], [0.2, 0.4], [2e-5, 1e-4], [15, 10]))
# Along a column over along a row, by layer.
ANISOTROPY = np.array([[4.0], [0.25]])
WIDTH, STEPS = 2.0, 150
RING = np.pi * (FACES[1:] + FACES[:-1]) / WIDTH


class Layout:
    def __init__(self, name):
        self.is_column, self.order = "column" in name, slice(None, None, -1 if "inward" in name else 1)
        along, across, self.shape = np.diff(FACES)[self.order], WIDTH, (-1, 60, 1) if self.is_column else (-1, 1, 60)
        delr, delc = (across, along) if self.is_column else (along, across)
        self.dis = {"nlay": 2, "nrow": self.shape[1], "ncol": self.shape[2], "delr": delr, "delc": delc}
        self.dis |= {"top": 0, "botm": [-15, -25]}
        self.k_in_rows = KH / ANISOTROPY if self.is_column else KH

    def array(self, values, scale=RING):
        return (values * scale)[:, self.order].reshape(self.shape)

    def cell(self, layer, ring):
        index = range(60)[self.order][ring]
        return (layer, index, 0) if self.is_column else (layer, 0, index)


def write_2005(folder, layout, package, **options):
    model = flopy.modflow.Modflow("old", version="mfnwt", model_ws=folder, exe_name=None, **options)
    flopy.modflow.ModflowDis(model, **layout.dis, perlen=1, nstp=STEPS, tsmult=1.05, steady=False)
    flopy.modflow.ModflowBas(model, strt=5)
    hk, ss = layout.array(layout.k_in_rows), layout.array(SS)
    if package == "bcf":
        vcont = layout.array(1 / (THICKNESS / 2 / KV).sum(keepdims=True))
        tran, sf1 = layout.array(layout.k_in_rows * THICKNESS), layout.array(SS * THICKNESS)
        flopy.modflow.ModflowBcf(model, intercellt=2, laycon=0, trpy=ANISOTROPY[:, 0], tran=tran, vcont=vcont, sf1=sf1)
    else:
        # One layer has its anisotropy in CHANI and its kv as a ratio; the other has HANI and kv itself.
        ones, kind = np.ones(60), flopy.modflow.ModflowUpw if package == "upw" else flopy.modflow.ModflowLpf
        vka = [layout.array(layout.k_in_rows / KV, ones)[0], layout.array(KV)[1]]
        hani = layout.array(ANISOTROPY, ones)
        kind(model, layavg=1, hk=hk, chani=[ANISOTROPY[0, 0], -1], hani=hani, layvka=[1, 0], vka=vka, ss=ss)
    if package == "upw":
        flopy.modflow.ModflowNwt(model, headtol=1e-7, fluxtol=1e-3)
    else:
        flopy.modflow.ModflowPcg(model, hclose=1e-7, rclose=1e-2, mxiter=200)
    flopy.modflow.ModflowWel(model, stress_period_data={0: [[*layout.cell(1, 0), -500]]})
    flopy.modflow.ModflowChd(model, stress_period_data={0: [[*layout.cell(layer, -1), 5, 5] for layer in (0, 1)]})
    flopy.modflow.ModflowOc(model, stress_period_data={(0, step): ["save head"] for step in range(19, STEPS, 10)})
    model.write_input()
    return folder / "old.nam"


def write_6(folder, layout, **npf):
    simulation = flopy.mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    flopy.mf6.ModflowTdis(simulation, time_units="days", perioddata=[(1, STEPS, 1.05)])
    flopy.mf6.ModflowIms(simulation, outer_dvclose=1e-7, inner_dvclose=1e-8)
    model = flopy.mf6.ModflowGwf(simulation, modelname="old")
    flopy.mf6.ModflowGwfdis(model, length_units="meters", **layout.dis)
    flopy.mf6.ModflowGwfic(model, strt=5)
    flopy.mf6.ModflowGwfnpf(model, alternative_cell_averaging="logarithmic", **npf)
    flopy.mf6.ModflowGwfsto(model, ss=layout.array(SS), transient={0: True})
    flopy.mf6.ModflowGwfwel(model, stress_period_data=[(layout.cell(1, 0), -500)])
    flopy.mf6.ModflowGwfchd(model, stress_period_data=[(layout.cell(layer, -1), 5) for layer in (0, 1)])
    flopy.mf6.ModflowUtlobs(model, continuous={"heads.txt": [("OW", "HEAD", layout.cell(1, 25))]})
    saved = [("HEAD", "STEPS", *range(20, STEPS, 10))]
    flopy.mf6.ModflowGwfoc(model, head_filerecord="old.hds", saverecord=saved)
    simulation.write_simulation(silent=True)


def assert_true_ground(conversion):
    values, description = conversion.site.values, conversion.site.to_dict()
    found = [[values[f"layer{i}.{key}"] for i in (1, 2)] for key in ("kh", "ss")]
    np.testing.assert_allclose(found, [KH[:, 0], SS[:, 0]], rtol=1e-4)
    assert values["layer1.resistance"] == pytest.approx(50, rel=1e-4)
    assert description["wells"]["PW"]["radius"] == pytest.approx(0.1, rel=1e-4)
    assert description["aquifer"]["outer"] == "fixed_head"
    assert description["tests"][0]["rates"] == {"PW": [[0, 500]]}


@pytest.mark.parametrize(
    ("package", "name"),
    [("lpf", "column"), ("upw", "column inward"), ("bcf", "column"), ("lpf", "row inward"), ("bcf", "row inward")],
)
def test_modflow_2005_along_a_row_or_column_from_either_end(mfnwt, tmp_path, package, name):
    file = write_2005(tmp_path, Layout(name), package)
    subprocess.run([mfnwt, file.name], cwd=tmp_path, check=True, capture_output=True)
    conversion = pt.convert(file)
    assert_true_ground(conversion)
    assert conversion.differences.max() < 0.01


@pytest.mark.parametrize(
    ("name", "form"),
    [("column", "k22"), ("column inward", "ratios"), ("row inward", "k22"), ("column", "k"), ("row", "turned")],
)
def test_modflow_6_along_a_row_or_column_from_either_end(mf6, tmp_path, name, form):
    layout, ones = Layout(name), np.ones(60)
    array, k = layout.array, layout.k_in_rows
    ratios = {"k22": array(ANISOTROPY, ones), "k33": array(KV / k, ones), "k22overk": True, "k33overk": True}
    npf = {
        "k": {"k": array(KH), "k33": array(KV)},
        "k22": {"k": array(k), "k22": array(k * ANISOTROPY), "k33": array(KV)},
        "ratios": {"k": array(k), **ratios},
        "turned": {"k": array(3 * KH), "k22": array(KH), "k33": array(KV), "angle1": 90},
    }
    write_6(tmp_path, layout, **npf[form])
    subprocess.run([mf6], cwd=tmp_path, check=True, capture_output=True)
    conversion = pt.convert(tmp_path)
    assert_true_ground(conversion)
    assert conversion.site.wells["OW"].x == pytest.approx(FACES[25:27].mean(), rel=1e-4)
    assert conversion.differences.max() < 0.01


def test_conductivity_askew_to_the_grid_is_refused(tmp_path):
    layout = Layout("column")
    write_6(tmp_path, layout, k=layout.array(KH), k22=layout.array(2 * KH), angle1=30)
    with pytest.raises(pt.UnsupportedError, match="askew"):
        pt.convert(tmp_path)


def test_fortran_numbers():
    words = ["1.0d30", "-2.D-3", ".5D+1", "1d2", "0.25-100", "1.5E-3", "-4"]
    assert list(map(real, words)) == [1e30, -2e-3, 5, 100, 0.25e-100, 1.5e-3, -4]
    assert (
        with_e_exponents("1.0D+00-2.5d-013.D2,4*1d0 (10D12.4) (d9.2)") == "1.0E+00-2.5E-013.E2,4*1E0 (10E12.4) (E9.2)"
    )
    assert with_e_exponents("K1d2 1d2.ref 2d3_k 3D") == "K1d2 1d2.ref 2d3_k 3D"


def with_d(text, letter="D"):
    return re.sub(r"(?<=\d)[eE](?=[-+]?\d)", letter, text)


@pytest.mark.parametrize(("package", "letter"), [("lpf", "d"), ("upw", "D"), ("bcf", "D")])
def test_d_exponents_in_every_package_and_in_files_named_like_numbers(mfnwt, tmp_path, package, letter):
    file = write_2005(tmp_path, Layout("row"), package, external_path="1d2")
    for path in tmp_path.rglob("*.*"):
        text = with_d(path.read_text(), letter).replace("-999.99", "1.0d30").replace("-500.0", "-5.0d2")
        path.write_text(text.replace("delr.ref", "3d4").replace("1.050000", "0.105d1"))
    (tmp_path / "1d2/delr.ref").rename(tmp_path / "1d2/3d4")
    (tmp_path / "old.wel").rename(tmp_path / "5d6")
    file.write_text(file.read_text().replace("old.wel", "5d6"))
    subprocess.run([mfnwt, file.name], cwd=tmp_path, check=True, capture_output=True)
    conversion = pt.convert(file)
    assert_true_ground(conversion)
    assert conversion.differences.max() < 0.01


def test_d_exponents_in_fields_that_touch_and_in_an_external_unit(tmp_path):
    old = shutil.copytree(EXAMPLES / "legacy", tmp_path / "old")
    lines = (old / "old.dis").read_text().splitlines()
    (old / "Widths 1d0").write_text("".join(with_d(width) for width in lines[4].split()) + "\n")
    lines[3:5] = [f"{50:10d}{'1.0D0':>10}{'(40D12.6)':20}{-1:10d}"]
    (old / "old.dis").write_text("\n".join(lines) + "\n")
    (old / "old.nam").write_text((old / "old.nam").read_text() + "DATA 50 'WIDTHS 1D0'\n")
    (old / "old.bas").write_text((old / "old.bas").read_text().replace("FREE", " "))
    (old / "old.wel").write_text(f"{1:10d}{0:10d}\n{1:10d}\n{1:10d}{1:10d}{1:10d}-5.000D+02\n")
    assert pt.convert(old / "old.nam").site.to_dict() == pt.convert(EXAMPLES / "legacy/old.nam").site.to_dict()


@pytest.mark.parametrize(
    "control",
    [
        "INTERNAL 1 (10D8.2) -1\n   100d0",
        f"{11:10d}{1:10d}{'(10F8.2)':20}{-1:10d}\n     100",
        "OPEN/CLOSE width 1 (F8.2) -1",
        "EXTERNAL 50 1 (F8.2) -1",
    ],
)
def test_a_decimal_point_that_only_the_format_gives_is_refused(tmp_path, control):
    old = shutil.copytree(EXAMPLES / "legacy", tmp_path / "old")
    (old / "width").write_text("     100\n")
    (old / "old.nam").write_text((old / "old.nam").read_text() + "DATA 50 width\n")
    (old / "old.dis").write_text(re.sub("CONSTANT.*#delc", control, (old / "old.dis").read_text()))
    with pytest.raises(pt.InputError, match=r"old\.dis: line 6: .*without a decimal point, such as 100"):
        pt.convert(old / "old.nam")


def test_d_exponents_in_wtaqs_input_and_output(shared, tmp_path):
    for name in ("example1.inp", "example1.plt"):
        (tmp_path / name).write_text(with_d((shared / "samples/wtaq" / name).read_text()))
    plain, spelled = (pt.convert(folder / "example1.inp") for folder in (shared / "samples/wtaq", tmp_path))
    assert len(spelled.comparison) == 62
    pd.testing.assert_frame_equal(spelled.comparison, plain.comparison)
