"""Values go back where they are written, and the rest of the user's folder comes through untouched."""

import shutil
import warnings

import flopy
import numpy as np
import pyemu
import pytest
from hosts import SIDE, edit, heads_of, small_host, small_site
from support import pumptest, twin

import flopy_pumptest as pt
from flopy_pumptest._core.output import folder_files
from flopy_pumptest._engines.host.properties import Properties
from flopy_pumptest._engines.host.updating import write_updated
from flopy_pumptest._engines.host.wells import flow_model_of
from flopy_pumptest._readings.mf6_arrays import binary_array

pytestmark = pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning")
K = np.random.default_rng(3).integers(5, 15, (SIDE, SIDE)).astype(float)
ROWS = ("2.0 " * SIDE + "\n") * SIDE


def visible(folder):
    return {name: content for name, content in folder_files(folder).items() if not name.startswith(".pumptest")}


def with_arrays(host, text):
    edit(host / "m.npf", r"\n *k\b.*END griddata", lambda _: f"\n{text}\nEND griddata")


@pytest.fixture(scope="module")
def fitted(tmp_path_factory, mf6):
    """A project as PEST users have it, and a saved fit whose K is 1.6 times the project's."""
    root = tmp_path_factory.mktemp("fitted")
    host = small_host(root / "host", lambda model: flopy.mf6.ModflowGwfrcha(model, recharge=1e-3))
    for folder in ("arrays", "output", "spare"):
        (host / folder).mkdir()
    np.savetxt(host / "arrays/k.txt", K / 2, "%15.6E", newline="\r\n")
    (host / "arrays/ss.bin").write_bytes(binary_array(np.full(SIDE**2, 1e-4)))
    with_arrays(host, "# K of 2019, d'après Müller\r\n  k\r\n  OPEN/CLOSE arrays/k.txt FACTOR 2.000000000000\r")
    edit(host / "m.sto", r"ss\s+CONSTANT\s+\S+", "ss\n OPEN/CLOSE arrays/ss.bin (BINARY)")
    edit(host / "m.oc", r"m\.hds", "output/m.hds")
    text = (host / "m.npf").read_text("latin-1")
    (host / "npf.tpl").write_text("ptf ~\n" + text.replace("2.000000000000", "~   kmult    ~"), "ascii", "replace")
    (host / "notes.docx").write_bytes(bytes(range(256)))
    hosted = pt.in_host(small_site(), host)
    truth = hosted.replace(zones=[{"name": "host", "kh_factor": 1.6, "ss_factor": 0.7}])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pt.fit(twin(truth, 1e-5, engine="mf6", zones=hosted.zones)).save(root / "fit")
    return root


@pytest.mark.slow
def test_only_the_arrays_files_differ_and_templates_still_act(fitted, mf6, tmp_path):
    assert pumptest("write-back", fitted / "fit", "--out", tmp_path / "back", "--radius", "30").returncode == 0
    old, new = visible(fitted / "host"), visible(tmp_path / "back")
    assert {name for name in new if old.get(name) != new[name]} == {"arrays/k.txt", "arrays/ss.bin", "changes.csv"}
    assert set(old) <= set(new)
    assert len(old["arrays/k.txt"]) == len(new["arrays/k.txt"])
    assert (tmp_path / "back/spare").is_dir()
    ratios = 2 * np.loadtxt(tmp_path / "back/arrays/k.txt") / K
    np.testing.assert_allclose(ratios[9:12, 9:12], 1.6, rtol=1e-3)
    assert (ratios != 1).sum() == 9

    def rise():
        return heads_of(mf6, tmp_path / "back", "output/m")[1][0] - 10

    before = rise()
    pyemu.pst_utils.write_to_template({"kmult": 4.0}, str(tmp_path / "back/npf.tpl"), str(tmp_path / "back/m.npf"))
    np.testing.assert_allclose(rise(), before / 2, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("out", "relation"), [("host", "is"), (".", "holds"), ("host/new/er", "lies in")])
def test_an_output_folder_that_touches_the_host_is_refused(fitted, out, relation):
    before, result = folder_files(fitted), pt.load_result(fitted / "fit")
    calls = [
        lambda: pt.write_back(result, fitted / out),
        lambda: result.save(fitted / out),
        lambda: pt.embed(small_site(), fitted / "host", fitted / out),
        lambda: pt.embed(result.site, None, fitted / out),
        lambda: pt.build_pest(result.site, fitted / out),
    ]
    for call in calls:
        with pytest.raises(pt.InputError, match=f"this output folder {relation} the host's"):
            call()
    assert folder_files(fitted) == before


@pytest.mark.slow
def test_a_host_that_we_wrote_is_as_safe_and_a_fit_may_be_saved_again(fitted, tmp_path):
    fit = shutil.copytree(fitted / "fit", tmp_path / "fit")
    result = pt.load_result(fit)
    pt.write_back(result, tmp_path / "updated")
    before = folder_files(tmp_path)
    done = pumptest("fit", fit / "fitted.toml", "--host", tmp_path / "updated", "--out", tmp_path / "updated")
    assert (done.returncode, "is the host's own folder" in done.stderr) == (2, True)
    with pytest.raises(pt.InputError, match="holds a result, which the copy would replace"):
        pt.write_back(result, fit)
    assert folder_files(tmp_path) == before
    result.save(fit)
    assert pt.load_result(fit).rmse == result.rmse


@pytest.mark.slow
def test_a_fit_that_kept_no_note_of_its_host_says_so_and_spares_any_project(fitted, tmp_path):
    fit = shutil.copytree(fitted / "fit", tmp_path / "fit")
    (fit / "fitted_host/.pumptest-origin.json").unlink()
    result, before = pt.load_result(fit), folder_files(fitted)
    with pytest.warns(pt.PumpTestWarning, match="none of your other files"):
        pt.write_back(result, tmp_path / "bare")
    for out in ("host", "host/inner"):
        with pytest.raises(pt.InputError):
            pt.write_back(result, fitted / out)
    assert folder_files(fitted) == before
    pt.write_back(result, tmp_path / "whole", host=fitted / "host")
    assert (tmp_path / "whole/notes.docx").is_file()


def written_back(host, out, **zone):
    """With given factors, and without a fit."""
    hosted = pt.in_host(small_site(), host).replace(zones=[{"name": "z", **zone}])
    properties = Properties.of(hosted, flow_model_of(hosted), hosted.values, add_storage=False)
    return [finding.code for finding in write_updated(hosted.aquifer.folder, properties, out)[1]]


def by_flopy(folder):
    npf = flopy.mf6.MFSimulation.load(sim_ws=folder, verbosity_level=0).get_model().npf
    return npf.k.array, npf.k33.array


@pytest.mark.parametrize(
    ("arrays", "findings"),
    [
        ("k\nCONSTANT 10 was factor 3\nk33\nCONSTANT 10", []),
        (f"k LAYERED\nINTERNAL FACTOR 5\n{ROWS}CONSTANT 10.\nk33\nCONSTANT 10", []),
        ("k\nCONSTANT 10", ["array_added"]),
        ("k\nOPEN/CLOSE k.txt\nk33\nOPEN/CLOSE k.txt", ["array_file_split"]),
        ("k LAYERED\nOPEN/CLOSE one.txt\nOPEN/CLOSE one.txt\nk33\nCONSTANT 10", ["array_file_split"]),
    ],
)
def test_every_way_of_giving_k_takes_the_new_values(tmp_path, arrays, findings):
    host = small_host(tmp_path / "host", layers=2)
    np.savetxt(host / "k.txt", np.full((2 * SIDE, SIDE), 10), "%d")
    np.savetxt(host / "one.txt", np.full((SIDE, SIDE), 10), "%.2f")
    with_arrays(host, arrays)
    assert written_back(host, tmp_path / "back", radius=5, layers=[1], kh_factor=1.23456) == findings
    expected = np.full((2, SIDE, SIDE), 10.0)
    k, k33 = by_flopy(tmp_path / "back")
    np.testing.assert_array_equal(k33, expected)
    expected[0, 10, 10] = 12.3456
    np.testing.assert_allclose(k, expected, rtol=1e-7)


def test_a_layered_constant_becomes_rows_that_modflow_reads(mf6, tmp_path):
    host = small_host(tmp_path / "host", layers=2)
    edit(host / "m.sto", r"ss\s+CONSTANT\s+\S+", "ss LAYERED\nCONSTANT 1e-4\nCONSTANT 2e-4")
    written_back(host, tmp_path / "back", radius=30, ss_factor=3)
    heads_of(mf6, tmp_path / "back")
    ss = flopy.mf6.MFSimulation.load(sim_ws=tmp_path / "back", verbosity_level=0).get_model().sto.ss.array
    np.testing.assert_allclose(ss[:, 10, 8:13], [[1e-4, 3e-4, 3e-4, 3e-4, 1e-4], [2e-4, 6e-4, 6e-4, 6e-4, 2e-4]])


def test_a_repeat_count_is_parted_round_the_changed_cell(tmp_path):
    host = small_host(tmp_path / "host")
    with_arrays(host, "k\nINTERNAL\n441*1.000000D+01, ! K")
    written_back(host, tmp_path / "back", radius=5, kh_factor=2)
    assert b"\n220*1.000000D+01 2.000000D+01 220*1.000000D+01, ! K\n" in (tmp_path / "back/m.npf").read_bytes()


def test_a_package_that_two_models_read_is_not_changed(tmp_path):
    host = small_host(tmp_path / "host")
    shutil.copy(host / "m.nam", host / "twin.nam")
    edit(host / "mfsim.nam", "END models", "gwf6 twin.nam twin\nEND models")
    with pytest.raises(pt.UnsupportedError, match=r"m\.npf: several models read this file"):
        written_back(host, tmp_path / "back", kh_factor=2)


def test_a_constant_stays_one_and_a_file_that_changes_alike_stays_shared(tmp_path):
    host = small_host(tmp_path / "host", layers=2)
    np.savetxt(host / "k.txt", np.full((2 * SIDE, SIDE), 10.0), "%.4f")
    with_arrays(host, "k\nOPEN/CLOSE k.txt\nk33\nOPEN/CLOSE k.txt FACTOR 0.1")
    (host / "k.txt.tpl").write_text("ptf ~\n")
    assert written_back(host, tmp_path / "back", kh_factor=2, kv_factor=2, ss_factor=3) == ["templates_overwrite"]
    old, new = visible(host), visible(tmp_path / "back")
    assert new["m.npf"] == old["m.npf"]
    assert new["k.txt"] == old["k.txt"].replace(b"10.0", b"20.0")
    assert new["m.sto"] == old["m.sto"].replace(b"1.00000000E-04", b"3.00000000E-04")


def test_a_host_that_has_moved_or_changed_is_noticed(tmp_path):
    host = small_host(tmp_path / "host")
    (host / "changes.csv").write_text("date,who\n")
    hosted = pt.in_host(small_site(), host).replace(zones=[{"name": "z", "kh_factor": 2}])
    properties = Properties.of(hosted, flow_model_of(hosted), hosted.values)
    edit(host / "m.ic", r"10\.0", "11.0")
    _, findings = write_updated(hosted.aquifer.folder, properties, tmp_path / "a")
    assert [finding.code for finding in findings] == ["host_changed_since", "changes_renamed"]
    assert (tmp_path / "a/changes.csv").read_text() == "date,who\n"
    host.rename(tmp_path / "moved")
    _, findings = write_updated(hosted.aquifer.folder, properties, tmp_path / "b")
    assert [finding.code for finding in findings] == ["host_other_files_missing"]
