"""The [project] table, and the names of parameters in words."""

import datetime
import io
import pickle
import shutil
import subprocess
import sys

import pytest
from PIL import Image
from support import EXAMPLES, example, site

import flopy_pumptest as pt
from flopy_pumptest._report import names
from flopy_pumptest._report.names import spelt_out
from flopy_pumptest._site.dimensions import Kind
from flopy_pumptest._site.section import dimensions_of

SVG = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4 1"><script>alert(1)</script><rect width="4"/></svg>'


def picture(kind, size=(60, 20), mode="RGB"):
    buffer = io.BytesIO()
    Image.new(mode, size).save(buffer, kind)
    return buffer.getvalue()


def site_file(folder, table, logo=b""):
    shutil.copytree(EXAMPLES / "batu", folder, dirs_exist_ok=True)
    (folder / "mark").write_bytes(logo)
    with (folder / "site.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n[project]\n{table}\n")
    return folder / "site.toml"


@pytest.mark.parametrize("ending", ["png", "jpg", "svg"])
def test_the_details_and_the_logo_travel_with_the_site(tmp_path, ending):
    logo = {"png": picture("PNG"), "jpg": picture("JPEG"), "svg": SVG}[ending]
    loaded = pt.load(site_file(tmp_path / "a", 'client = "Client"\ndate = 2024-03-31\nlogo = "mark"', logo))
    shutil.rmtree(tmp_path / "a")
    wanted = pt.Project(client="Client", date=datetime.date(2024, 3, 31), logo=logo)
    pt.save(loaded, tmp_path / "b/site.toml")
    assert (tmp_path / f"b/site_logo.{ending}").read_bytes() == logo
    for other in (
        loaded,
        pt.load(tmp_path / "b/site.toml"),
        loaded.replace(units=loaded.units.replace(length="ft")),
        loaded.with_values({"T": 5}),
        pt.Site(**loaded.to_dict()),
        pickle.loads(pickle.dumps(loaded)),
        example("cooper").replace(project=loaded.project),
    ):
        assert other.project == wanted
    assert loaded.replace(project=loaded.project.replace(logo=None)).project.logo is None
    assert loaded.replace(project=None).project == example("batu").project == pt.Project()


@pytest.mark.parametrize(
    ("table", "logo", "words"),
    [
        ('logo = "none.png"', lambda: b"", r"project\.logo: .*none\.png: no such file"),
        ('logo = "mark"', lambda: picture("GIF"), "mark: this is not a PNG, JPEG or SVG"),
        ('logo = "mark"', lambda: b"<html><script/></html>", "not a PNG, JPEG or SVG"),
        ('logo = "mark"', lambda: picture("PNG")[:45], "damaged"),
        ('logo = "mark"', lambda: picture("PNG", (6000, 6000), "1"), "25 million pixels"),
        ('logo = "mark"', lambda: SVG + b" " * 2**21, "larger than 2 MiB"),
        ('logo = "mark"', lambda: b'<!DOCTYPE svg [<!ENTITY a "b">]>' + SVG, "plain SVG"),
        ("logo = 3", lambda: b"", "project.logo: must name"),
        ("date = 2024", lambda: b"", "project.date: 2024 is not a date"),
        ("client = 3", lambda: b"", "project.client: must be text"),
        ('clients = "a"', lambda: b"", "project.clients: unknown key.*client"),
    ],
)
def test_faults_name_their_place_and_remedy(tmp_path, table, logo, words):
    with pytest.raises(pt.InputError, match=f"(?s)site.toml.*{words}"):
        pt.load(site_file(tmp_path, table, logo()))


def test_every_key_that_can_be_estimated_has_words():
    def keys(*sections):
        return {key for part in sections for key, kind in dimensions_of(part).items() if isinstance(kind, Kind)}

    assert keys(pt.Aquifer, pt.LayeredAquifer) <= set(names._OF_AQUIFER)
    of_tests = {key.removesuffix("s") for key in keys(pt.Test)}
    assert keys(pt.Layer, pt.Zone, pt.Well, pt.Boundary) | of_tests <= set(names._OF_PART)


def test_names_in_words():
    wells = {"PW": {"x": 0, "y": 0, "radius": 0.1, "skin": {}}, "O.1": {"x": 30, "y": 0}}
    river = [{"kind": "river", "distance": {}, "azimuth": 90}]
    leaky = site({"model": "hantush_jacob"}, wells, boundaries=river, test={"offsets": {"O.1": {}}})
    wanted = {
        "T": "Transmissivity",
        "c": "Hydraulic resistance of the aquitard",
        "PW.skin": "Skin factor of PW",
        "river.distance": "Distance to the river",
        "t.O.1.offset": "Datum error of O.1",
        "O.1.r_over_B": "Distance of O.1 over the leakage factor",
        "B": "Leakage factor",
        "some group": "some group",
    }
    assert {name: spelt_out(leaky, name) for name in wanted} == wanted
    assert "between fractures and matrix" in spelt_out(site({"model": "double_porosity"}), "c")
    draining = site({"model": "neuman", "top": 0, "bottom": -9, "drainage": [{}, {}]})
    assert spelt_out(draining, "drainage_2") == "Drainage rate constant 2"
    assert spelt_out(example("double_test"), "upper_sand.T") == "Transmissivity of upper_sand"


@pytest.mark.slow
def test_names_need_no_matplotlib():
    code = "import sys, flopy_pumptest._report.names; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
