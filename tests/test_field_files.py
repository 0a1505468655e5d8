"""Logger exports and spreadsheets, from the raw file to drawdown."""

import datetime as dt
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.special import exp1
from support import example, printed_table, pumptest, site, twin, with_data

import flopy_pumptest as pt

pytestmark = pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning")
START = dt.datetime(2024, 3, 11, 9)
# Rows, and the first and last time and value, as they stand in the raw text.
SAMPLES = {
    "solinst/edge_decimal_comma.xle": (10, "2016-11-23 19:00", 18.1303, "2016-11-23 21:15", 18.1259),
    "solinst/gold.lev": (200, "2017-05-02 13:00", 9.23561, "2017-05-04 14:45", 9.348801),
    "solinst/l5_slug_8hz.xle": (587, "2023-12-22 10:16:37", 10.2388, "2023-12-22 10:17:50.25", 10.239),
    "solinst/slug_1s.csv": (4090, "2016-07-29 14:57:44", 13.0202, "2016-07-29 16:11:05", 12.7912),
    "diver/cera_office2.MON": (4019, "2009-10-14 16:00", 13.931, "2009-11-25 12:30", 10.096),
    "diver/td_well.csv": (1000, "2020-07-04 06:00", 12.42625, "2020-08-14 21:00", 12.01442),
    "diver/td_baro.csv": (1000, "2020-07-04 06:00", 10.3245, "2020-08-14 21:00", 10.291),
    "hobo/u20_compensated.csv": (2976, "2017-07-26 17:00", 0.757 * 0.3048, "2017-09-26 16:30", 0.755 * 0.3048),
    "hobo/u20_interleaved_baro.csv": (
        3884,
        "2016-01-28 11:55:04",
        0.674 * 0.3048,
        "2016-04-18 09:25:04",
        0.398 * 0.3048,
    ),
    "insitu/hydrovu_depth.csv": (717, "2025-05-09 17:00", 1.62299347 * 0.3048, "2025-05-17 04:00", 1.53308761 * 0.3048),
    "insitu/vusitu_aquatroll600.csv": (300, "2024-12-09 13:24:12", 0.0027948066, "2024-12-12 16:09:13", 0.79178834),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_logger_samples_are_known_by_content(shared, tmp_path, name):
    (tmp_path / "export.dat").write_bytes((shared / "samples" / name).read_bytes())
    table, (rows, first, head, last, tail) = pt.read_logger(tmp_path / "export.dat"), SAMPLES[name]
    assert len(table) == rows
    assert table["time"].iloc[[0, -1]].tolist() == [pd.Timestamp(first), pd.Timestamp(last)]
    assert table["level_m"].iloc[[0, -1]].tolist() == pytest.approx([head, tail], rel=1e-7)


@pytest.mark.parametrize("name", ["edge_decimal_comma.xle", "gold.lev"])
def test_one_record_in_two_formats_agrees(shared, name):
    path = shared / "samples/solinst" / name
    pd.testing.assert_frame_equal(pt.read_logger(path), pt.read_logger(path.with_suffix(".csv")))


@pytest.mark.slow
def test_the_read_command(shared):
    table = printed_table(pumptest("read", shared / "samples/hobo/u20_compensated.csv", "--column", "Abs Pres"))
    assert table.iloc[0].to_dict() == {
        "time": "2017-07-26T17:00:00",
        "level_m": pytest.approx(13.8246 * 0.70307, rel=1e-5),
    }
    done = pumptest("read", shared / "samples/insitu/winsitu_aquatroll600_de.csv")
    assert done.returncode == 2
    assert "no level or pressure channel" in done.stderr


def described(data, rates=500, **test):
    return site({"model": "theis"}, rates=rates, test={"start": START, "data": {"OW": data}, **test})


def write_twin(folder, efficiency=0.4, step="2min"):
    """A Diver in a well and its barometer, whose clock is an hour ahead: three days before the test, two in it."""
    stamps = pd.date_range(START - dt.timedelta(3), START + dt.timedelta(2), freq=step)
    days = ((stamps - START) / dt.timedelta(1)).to_numpy()
    air = 10.3 + 0.12 * np.sin(2.3 * days) + 0.03 * np.sin(12.6 * days + 1)
    cone = sum(
        q / (4 * np.pi * 400) * exp1(900 * 1e-3 / (1600 * np.maximum(days - t, 1e-12)))
        for t, q in ((0, 500), (1.5, -500))
    )
    water = 4 - efficiency * (air - 10.3) - 0.02 * days - cone + np.random.default_rng(0).normal(0, 0.001, len(days))
    water[:3] = 0
    for name, zone, values in (("well", 1, water + air), ("air", 2, air)):
        header = (
            f"Data file for DataLogger.\n[Logger settings]\n  Instrument number = "
            f"UTC+{zone}\n\nDate/time;Pressure[cmH2O]\n"
        )
        frame = pd.DataFrame({"t": stamps + dt.timedelta(hours=zone - 1), "p": 100 * values})
        rows = frame.to_csv(
            sep=";", decimal=",", header=False, index=False, float_format="%.2f", date_format="%d/%m/%Y %H:%M:%S"
        )
        (folder / f"{name}.csv").write_text(header + rows + "END OF DATA FILE OF DATALOGGER FOR WINDOWS\n")
    (folder / "rates.csv").write_text("Date,Time,Flow (L/s)\n2024-03-11,09:00,5.787037\n2024-03-12,21:00,0\n")


@pytest.mark.parametrize("given", [{"trend": True}, {"trend": -0.02, "efficiency": 0.4}])
@pytest.mark.slow
def test_barometric_swings_and_a_trend_are_corrected(tmp_path, given):
    write_twin(tmp_path)
    corrected = described(
        {"file": tmp_path / "well.csv", "barometer": tmp_path / "air.csv", **given}, tmp_path / "rates.csv"
    )
    result = pt.fit(corrected, "analytic")
    assert result.parameters["value"]["T"] == pytest.approx(400, rel=0.01)
    assert "barometric efficiency 0.40" in result.report()
    assert 20 < (corrected.readings["time"] > 1.5).sum() < 60
    uncorrected = pt.fit(described(tmp_path / "well.csv", tmp_path / "rates.csv"), "analytic")
    assert uncorrected.parameters["value"]["T"] != pytest.approx(400, rel=0.03)
    assert any("no barometer" in warning for warning in uncorrected.warnings)
    result.save(tmp_path / "out")
    assert pt.load_result(tmp_path / "out").site.readings.equals(result.site.readings)


@pytest.mark.slow
def test_a_long_file_gives_what_a_short_one_does(tmp_path):
    write_twin(tmp_path, step="10s")
    long = described(
        {"file": tmp_path / "well.csv", "barometer": tmp_path / "air.csv", "trend": True}, tmp_path / "rates.csv"
    )
    assert (tmp_path / "well.csv").stat().st_size > 2**20
    assert pt.fit(long, "analytic").parameters["value"]["T"] == pytest.approx(400, rel=0.003)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Timestamp,Water level (m)\n2024-03-11T08:00,12\n2024-03-11T21:00,11.5\n2024-03-12T09:00,11", {}),
        ("time,head_cm\n2024-03-11T09:00+01:00,1200\n2024-03-11T22:00+02:00,1150\n2024-03-12T08:00Z,1100", {}),
        ("Date;Time;Depth to water [m]\n11.03.2024;21:00;3,7\n12.03.2024;9:00;4,2", {"static": 3.2}),
        ("Date Time,Pressure (kPa)\n3/11/24 9:00 AM,50\n3/11/24 9:00 PM,45.096675\n3/12/24 9:00 AM,40.19335", {}),
        ("date,depth_m\n11-Mar-2024 21:00,2.5\n12-Mar-2024 09:00,3", {"kind": "depth", "static": 2}),
        ("datetime,drawdown\n11/03/2024 21:00,0.5\n12/03/2024 09:00,1", {}),
        ("elapsed,drawdown\n0:00:00,0\n12:00:00,0.5\n24:00:00,1", {}),
    ],
)
def test_levels_depths_pressures_and_dates(tmp_path, text, options):
    (tmp_path / "a.csv").write_text(text)
    readings = described({"file": tmp_path / "a.csv", **options}).readings.query("time > 0")
    np.testing.assert_allclose(readings[["time", "drawdown"]], [[0.5, 0.5], [1, 1]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,drawdown\n11/03/2024 10:00,1\n11/03/2024 11:00,2", "day or the month may come first; set date_order"),
        ("time,drawdown\n13/03/2024 10:00,1\n03/14/2024 11:00,2", "no date in the order of the others"),
        ("time,drawdown\n09:05,1\n09:10,2", "may be a time of day"),
        ("time,depth\n1,1\n2,2", "set kind"),
        ("time,level\n1,1\n2,2", "as `static`"),
        ("time,pressure\n0,1\n2,2", "has no unit"),
        ("time,level\n2023-03-11 10:00,1\n2023-03-11 11:00,2", "every reading precedes the test"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><Body_xle>&b;</Body_xle>', "damaged"),
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(pt.InputError, match=message):
        described(tmp_path / "a.csv")


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Site B"],
        [],
        ["Date and time", "Level (ft)"],
        [START, 10],
        [START + dt.timedelta(hours=12), 9.5],
        [None],
        [START + dt.timedelta(1), None],
    ):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    np.testing.assert_allclose(described(tmp_path / "a.xlsx").readings[["time", "drawdown"]], [[0.5, 0.1524]])
    book.copy_worksheet(book.active).title = "Second"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(pt.InputError, match="choose one with sheet"):
        described(tmp_path / "a.xlsx")
    assert len(described({"file": tmp_path / "a.xlsx", "sheet": "Second"}).readings) == 1


def test_an_archive_that_unpacks_too_far_is_refused(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("big", "w") as member,
    ):
        for _ in range(301):
            member.write(bytes(2**20))
    with pytest.raises(pt.InputError, match="unpacks to more than 300 MiB"):
        described(tmp_path / "a.xlsx")


def test_jacobs_correction():
    data = pd.DataFrame({"time": [1.0], "drawdown": [2.0]})
    assert described({"file": data, "jacob": 10}).readings["drawdown"][0] == 2 - 4 / 20


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ("drawdown = drawdown * (1 - 2 * (well == 'W2'))", "against_pumping"),
        ("drawdown = drawdown * (1 + 99 * (well == 'W3'))", "far_well_larger"),
        ("drawdown = drawdown * 1000", "drawdown_too_large"),
    ],
)
def test_slips_of_sign_and_unit_are_named(change, code):
    cooper = example("cooper")
    assert code in set(pt.fit(with_data(cooper, cooper.readings.eval(change)), "analytic").findings["code"])


def test_minutes_taken_for_days_are_named():
    truth = twin(site({"model": "theis", "T": 100, "S": 1e-4}, rates=[[0, 500], [0.5, 0]]))
    slipped = with_data(truth, truth.readings.eval("time = time * 1440"), aquifer={"model": "theis"})
    assert "late_peak" in set(pt.fit(slipped, "analytic").findings["code"])
