"""Tables as people save them: the clean result, or a message."""

import numpy as np
import pytest
from support import site

import flopy_pumptest as pt

CLEAN = "time_min,drawdown_m\n1.5,0.125\n30,0.5\n1440,1.25\n"
WELLS = {"PW": {"x": 0, "y": 0}, "OW": {"x": 30, "y": 0}, "far": {"x": 90, "y": 0}}


def read(tmp_path, content, well="OW", **options):
    (tmp_path / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    source = {"file": tmp_path / "data.csv", **options}
    return site({"model": "theis"}, WELLS, test={"data": {well: source} if well else source})


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("Brunnen Süd, 12 °C\n\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        '"time_min","drawdown_m"\n"1,5","0,125"\n"30","0,5"\n"1.440","1,25"\n',
        'Time [min], DRAWDOWN (cm)\n1.5, 12.5\n30, 50\n"1,440.0", 125\n',
        "Elapsed time,s\nseconds,mm\n90,125\n1800,500\n8.64E+04,1250\n",
        "Drawdown (m) Time (min)\n0.125 1.5\n0.5 30\n1.25 1440\n",
        "# time_min drawdown_m\n1.5 0.125\n30 0.5\n# pump checked\n1440 1.25\n",
        "Rate,500\nStatic level,3.2\ntime_min,drawdown_m,remark\n1.5,0.125,\n30,0.5,rain\n1440,1.25,\nEnd of data\n",
        "time_min,far,OW\n1.5,0,0.125\n30,0,0.5\n1440,0.1,1.25\n",
        "Well,time_min,drawdown\now,1.5,0.125\nfar,2,0\n OW ,30,0.5\nOW,1440,1.25\n",
    ],
)
def test_spellings_of_one_table(tmp_path, content):
    readings = read(tmp_path, content).readings
    np.testing.assert_allclose(readings[["time", "drawdown"]], [[1.5 / 1440, 0.125], [30 / 1440, 0.5], [1, 1.25]])


def test_rows_left_out_are_counted(tmp_path):
    described = read(tmp_path, CLEAN + "1500,\n1600,NA\n1700,-9999\n30,0.5\n")
    assert len(described.readings) == 3
    assert "3 readings with a missing value left out (line 5, 6, 7)" in described.findings["message"][0]
    assert "1 reading that repeat" in described.findings["message"][1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.5", "O.5"), r"line 3: 'O\.5' in column 2 is not a number"),
        (CLEAN.replace("0.125", "dry"), "line 2: 'dry'"),
        (CLEAN.replace("1.5", "l.5"), "line 2: 'l.5'"),
        (CLEAN.replace("0.5", "inf"), "line 3"),
        (CLEAN.replace("0.5", "0,5"), "line 3: more cells than"),
        (CLEAN.replace("drawdown_m", "Drawdown (psi)"), "is in 'psi'"),
        (CLEAN.replace("drawdown_m", "temperature"), "no drawdown column"),
        ("time\tdrawdown\n1,500\t1,250\n2,500\t1,750\n", "may mark decimals or thousands; set decimal"),
        ("1,2,3\n4,5,6\n", "no headings"),
        ("time,drawdown\n", "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not a text file"),
    ],
)
def test_doubtful_tables_are_refused_with_their_place(tmp_path, content, message):
    with pytest.raises(pt.InputError, match=rf"data\.csv: .*{message}"):
        read(tmp_path, content)


def test_options_settle_what_is_ambiguous(tmp_path):
    text = "tijd\tverlaging\n1,500\t1,250\n"
    for decimal, expected in ((",", [1.5, 1.25]), (".", [1500, 1250])):
        readings = read(tmp_path, text, decimal=decimal, time_column="tijd", column="verlaging").readings
        assert readings[["time", "drawdown"]].to_numpy().tolist() == [expected]


def test_a_well_that_the_site_lacks_is_named(tmp_path):
    with pytest.raises(pt.InputError, match=r"line 3: well 'OV' .* did you mean 'OW'"):
        read(tmp_path, "well,time,drawdown\nOW,1,1\nOV,2,1\n", well=None)


@pytest.mark.parametrize("units", ["min,m", "-,-"])
def test_a_row_of_units_may_repeat_the_headings(tmp_path, units):
    (tmp_path / "a.csv").write_text(f"time_min,drawdown_m\n{units}\n720,0.5\n1440,0.75\n")
    readings = site({"model": "theis"}, test={"data": {"OW": tmp_path / "a.csv"}}).readings
    assert readings[["time", "drawdown"]].to_numpy().tolist() == [[0.5, 0.5], [1, 0.75]]


def test_points_that_may_mark_thousands_are_not_guessed(tmp_path):
    (tmp_path / "a.csv").write_text("time_min;drawdown_cm\n720;50\n1.440;75\n")
    with pytest.raises(pt.InputError, match="decimals or thousands"):
        site({"model": "theis"}, test={"data": {"OW": tmp_path / "a.csv"}})
    given = {"file": tmp_path / "a.csv", "decimal": ","}
    assert list(site({"model": "theis"}, test={"data": {"OW": given}}).readings["time"]) == [0.5, 1]
