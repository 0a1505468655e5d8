"""Site files: their faults, and their round trip."""

import pickle

import pandas as pd
import pytest
from random_sites import random_aquifer, random_stack
from support import EXAMPLES, site, twin

import flopy_pumptest as pt

THEIS = {"model": "theis", "T": 100, "S": 1e-4}
LAYER = {"name": "sand", "top": 0, "bottom": -10, "kh": 5, "ss": 1e-5}
WELL = {"x": 0, "y": 0, "radius": 0.1, "screen": [0, -10]}
LAYERED = {"model": "layered"}


def test_all_faults_are_reported_together_each_with_its_key(tmp_path):
    (tmp_path / "site.toml").write_text("""
        titel = "x"
        [units]
        length = "furlong"
        time = "d"
        rate = "m3/d"
        [aquifer]
        model = "theis"
        T = -5
        c = 100
        S = { strat = 1e-4 }
        [wells]
        PW = { x = 0, y = 0, raduis = 0.1 }
        OW = { x = "30" }
        [[tests]]
        rates.PV = [[1, 500], [0, 0]]
        data.OW = "nowhere.csv"
    """)
    with pytest.raises(pt.InputError, match=r"site\.toml: 11 faults") as caught:
        pt.load(tmp_path / "site.toml")
    for expected in [
        "titel: unknown key here; did you mean 'title'?",
        "units.length: 'furlong' is not a unit",
        "aquifer.T: must be above zero",
        "aquifer.c: unknown key",
        "aquifer.S.strat: unknown key here; did you mean 'start'?",
        "wells.PW.raduis: unknown key here; did you mean 'radius'?",
        "wells.OW.x: must be a number",
        "wells.OW.y: is missing",
        "tests[1].rates.PV: start times must rise",
        "tests[1].rates.PV: no well is called 'PV'; did you mean 'PW'?",
        "nowhere.csv: no such file",
    ]:
        assert expected in str(caught.value)


@pytest.mark.parametrize(
    ("aquifer", "rest", "message"),
    [
        ({"model": "hantush"}, {}, "did you mean 'hantush_jacob'"),
        ({**THEIS, "S": 5}, {}, "cannot be 5"),
        ({**THEIS, "T": float("nan")}, {}, "finite"),
        ({**THEIS, "T": True}, {}, "must be a number"),
        ({**THEIS, "T": {"start": 5, "min": 10}}, {}, "below min"),
        ({"model": "neuman"}, {}, "aquifer.top: is missing"),
        ({**THEIS, "outer_radius": 50}, {}, "give both"),
        (THEIS, {"format": 2}, "upgrade"),
        (THEIS, {"test": {"rates": {}}}, "nothing is pumped"),
        (THEIS, {"wells": {"PW": {"x": 0, "y": 0, "skin": 1}}}, "needs the well's radius"),
        (THEIS, {"wells": {"PW": WELL, "pw": {"x": 1, "y": 1}}}, "used 2 times"),
        (THEIS, {"wells": {"PW": WELL, "twin": WELL}}, "same place"),
        (THEIS, {"test": {"data": {"PW": pd.DataFrame({"time": [1], "drawdown": [1]})}}}, "line source"),
        (THEIS, {"test": {"slug": {"PW": 1}}}, "casing_radius"),
        ({**THEIS, "top": 0, "bottom": -20}, {"wells": {"PW": WELL}}, "partial penetration"),
        (
            THEIS,
            {"boundaries": [{"kind": k, "distance": 99, "azimuth": a} for k, a in (("river", 0), ("barrier", 45))]},
            "right angles",
        ),
        (LAYERED, {"wells": {"PW": WELL}}, "at least one"),
        (LAYERED, {"layers": [LAYER]}, "screen: is missing"),
        (LAYERED, {"layers": [LAYER], "wells": {"PW": {**WELL, "screen": [5, -5]}}}, "outside the ground"),
        (
            LAYERED,
            {"layers": [LAYER, {**LAYER, "name": "b", "top": -11, "bottom": -12}], "wells": {"PW": WELL}},
            "must meet",
        ),
        (LAYERED, {"layers": [{**LAYER, "resistance": 5}], "wells": {"PW": WELL}}, "closed base"),
        ({**LAYERED, "top": "water_table"}, {"layers": [LAYER], "wells": {"PW": WELL}}, "specific yield"),
        ({**LAYERED, "sy": 0.1}, {"layers": [LAYER], "wells": {"PW": WELL}}, "no effect"),
        ({**THEIS, "T": {"group": "g"}, "S": {"group": "g"}}, {}, "give each a start"),
    ],
)
def test_faults(aquifer, rest, message):
    with pytest.raises(pt.InputError, match=message):
        site(aquifer, **rest)


@pytest.mark.parametrize(
    ("described", "message"),
    [
        (lambda: site({"model": "theis"}), "T: has no value"),
        (lambda: site(THEIS, times=[]), "nothing to compute"),
        (lambda: site({**THEIS, "outer": "closed", "outer_radius": 20}), "must reach beyond well 'OW'"),
        (lambda: site(THEIS, boundaries=[{"kind": "river", "distance": 20, "azimuth": 90}]), "lies beyond 'river'"),
        (lambda: site({**LAYERED, "top": "fixed_head"}, {"PW": WELL}, layers=[LAYER]), "fixed head holds"),
    ],
)
def test_faults_that_show_only_with_values(described, message, engine):
    with pytest.raises(pt.InputError, match=message):
        pt.simulate(described(), engine)


@pytest.mark.parametrize(
    ("line", "remedy"), [('data = "C:\\Users\\a.csv"', "with /"), ("S = 0,1", "like 0.5"), ("a = “b”", "straight")]
)
def test_toml_slips_get_their_line_and_a_remedy(tmp_path, line, remedy):
    (tmp_path / "site.toml").write_text(f"format = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(pt.InputError, match=f"line 2.*{remedy}"):
        pt.load(tmp_path / "site.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_site_files_saved_by_windows_editors(tmp_path, encoding):
    text = (EXAMPLES / "batu/site.toml").read_text().replace("Batu's", "Brünnen")
    text = text.replace('"drawdown.csv"', f"'{EXAMPLES / 'batu' / 'drawdown.csv'}'")
    (tmp_path / "site.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert pt.load(tmp_path / "site.toml").title == "Brünnen leaky aquifer"


@pytest.mark.parametrize("seed", range(6))
def test_sites_survive_a_round_trip(seed, tmp_path):
    original = twin(random_stack(seed, 3) if seed % 2 else random_aquifer(seed), title='a "b" \\ é\n')
    pt.save(original, tmp_path / "site.toml")
    for copy in (pt.load(tmp_path / "site.toml"), pickle.loads(pickle.dumps(original)), pt.Site(**original.to_dict())):
        assert (copy.title, copy.values) == (original.title, original.values)
        for part in ("units", "aquifer", "layers", "wells", "boundaries", "fit"):
            assert getattr(copy, part) == getattr(original, part)
        assert [test.replace(data=None) for test in copy.tests] == [test.replace(data=None) for test in original.tests]
        pd.testing.assert_frame_equal(copy.readings, original.readings, check_exact=True)
    with pytest.raises(pt.InputError, match="already exists"):
        pt.save(original, tmp_path / "site.toml")


def test_a_site_is_frozen():
    original = site(THEIS)
    assert (original.with_values({"T": 5}).values["T"], original.values["T"]) == (5, 100)
    with pytest.raises(AttributeError):
        original.title = "other"
