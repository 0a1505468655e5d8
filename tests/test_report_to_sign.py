"""What a report says before all else, how it prints, and what is saved with it."""

import base64
import dataclasses
import datetime
import functools
import io
import re
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import EXAMPLES, ROOT, example, pumptest, site, twin

import flopy_pumptest as pt
from flopy_pumptest._report.answer import answer_blocks
from flopy_pumptest._report.comparison import ranking_table
from flopy_pumptest._report.digits import printed_unit, with_interval
from flopy_pumptest._report.html import Block, Page
from flopy_pumptest._report.inputs import series_table
from flopy_pumptest._report.printing import in_page_widths
from flopy_pumptest._report.tables import Table, number
from flopy_pumptest._results import base, workbook

THEIS = {"model": "theis", "T": 200, "S": 1e-4}


@functools.cache
def batu():
    return pt.fit(example("batu"), "analytic", errors="independent")


def answer_of(result):
    """The rows of the table by symbol, and all other words."""
    blocks = answer_blocks(result)
    rows = {row[1]: row for block in blocks if block.table for row in block.table.rows}
    return rows, " ".join(block.text for block in blocks)


def sheets_of(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    return {sheet.title: list(sheet.rows) for sheet in book}


@pytest.mark.parametrize(
    ("numbers", "shown"),
    [
        ((1234.56, 1181.2, 1290.3), ("1230", "1180 to 1300")),
        ((1234.56, 1221.2, 1248.1), ("1235", "1221 to 1249")),
        ((9.937e-5, 9.738e-5, 1.014e-4), ("9.94 × 10⁻⁵", "(9.73 to 10.14) × 10⁻⁵")),
        ((3.04, 0.707, 13.07), ("3.0", "0.70 to 14")),
        ((-0.004, -0.81, 0.802), ("0.0", "−0.9 to 0.9")),
        ((200.0000001, 200.0, 200.0000002), ("200.00", "200.00 to 200.01")),
        ((0.3, 0.3, 0.3), ("0.30000", "0.30000 to 0.30000")),
        ((2.54e7, 2.1e7, 3.07e7), ("2.5 × 10⁷", "(2.1 to 3.1) × 10⁷")),
    ],
)
def test_digits_are_those_that_the_interval_supports(numbers, shown):
    assert with_interval(*numbers) == shown


def test_a_printed_interval_holds_the_true_one_and_little_more():
    random = np.random.default_rng(0)
    for value, reach in 10 ** random.uniform((-9, -3.5), (9, 0.1), (2000, 2)):
        low, high = value / np.exp(reach), value * np.exp(reach)
        middle, interval = with_interval(value, low, high)
        power = middle.partition(" × 10")[2].translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")) or 0
        first, last = (float(f"{end}e{power}") for end in re.findall(r"[\d.]+", interval)[:2])
        assert first <= low < high <= last
        assert last - first < 1.4 * (high - low)
        assert abs(float(f"{middle.split()[0]}e{power}") - value) < 0.2 * (value - low)


def test_units_and_coordinates_as_printed():
    assert [printed_unit(unit) for unit in ("m2/d", "m/(m3/d)2", "1/m", "-")] == ["m²/d", "m/(m³/d)²", "1/m", ""]
    assert number(6123410.25, 10) == "6123410.25"


def test_the_answer_names_each_estimate_and_sets_apart_what_was_given():
    result = pt.fit(twin(site(THEIS), 0.002, aquifer={"model": "theis", "S": 1e-4, "thickness": 10}), "analytic")
    rows, words = answer_of(result)
    assert list(rows) == ["T", "K"]
    assert rows["T"] == [
        "Transmissivity",
        "T",
        *with_interval(*result.parameters.loc["T", ["value", "low", "high"]]),
        "m²/d",
        "",
    ]
    assert "Confined aquifer (Theis)" in words
    assert "Assumed, and not estimated: Storativity = 0.0001." in words


def test_every_given_value_that_moves_the_answer_is_named_and_yields_no_answer_itself():
    aquifer = {"model": "theis", "top": 0, "bottom": -20, "kz_kr": 0.1}
    river = [{"kind": "river", "distance": 300, "azimuth": 90}]
    truth = site({**aquifer, "T": 500, "S": 2e-4}, boundaries=river, test={"offsets": {"OW": 0.05}})
    result = pt.fit(twin(truth, 1e-3, aquifer=aquifer), "analytic")
    blocks = answer_blocks(result)
    said = " ".join(block.text for block in blocks)
    assert "= 0.05 m" in said
    assert "= 90 degrees" in said
    assert [row[1] for block in blocks if block.table for row in block.table.rows] == ["T", "S", "K", "Ss"]


@pytest.mark.slow
def test_a_comparison_gives_no_value_on_a_bound():
    readings = twin(site({"model": "theis", "T": 500, "S": 2e-4}), 1e-3, aquifer={"model": "theis", "T": {"max": 300}})
    comparison = pt.compare(readings, "analytic", models=["theis", "hantush_jacob"])
    assert "It gives no estimate of T, which is on a bound." in comparison.verdict
    assert ranking_table(comparison).rows[0][-1] == "on a bound"


def test_the_peak_is_that_of_the_readings_that_count():
    columns = {"test": "t", "well": "OW", "time": [1, 2, 3], "observed": [1, 25, -1.4], "simulated": 1}
    table = series_table(site({"model": "theis"}), pd.DataFrame({**columns, "weight": [1, 0, 1]}))
    assert table.rows[0][table.headings.index("Peak (m)")] == "-1.4"


def test_a_value_on_a_bound_is_no_answer():
    result = pt.fit(
        twin(site(THEIS), 0.002, aquifer={"model": "theis", "T": {"max": 150}, "thickness": 10}), "analytic"
    )
    rows, words = answer_of(result)
    assert not {"T", "K"} & set(rows)
    assert "Ended on a bound of the search, so no value is given: Transmissivity (T)." in words
    assert "150" not in words


def test_a_value_that_is_not_resolved_is_no_answer():
    wells = {"PW": {"x": 0, "y": 0, "radius": 0.1, "skin": 2}}
    loose = {"PW": wells["PW"] | {"skin": {}}}
    readings = twin(site(THEIS, wells), 0.002, aquifer={"model": "theis"}, wells=loose)
    rows, words = answer_of(pt.fit(readings, "analytic", errors="independent"))
    assert list(rows) == ["T"]
    assert "no value is given: Storativity (S); Skin factor of PW (PW.skin)." in words


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"converged": False}, "not converged"),
        (
            {"findings": [{"code": "well_runs_dry", "severity": "error", "about": ["PW"], "message": ""}]},
            "not to be reported",
        ),
    ],
)
def test_a_fit_that_failed_gives_no_answer(change, status):
    failed = dataclasses.replace(batu(), _record=batu()._record | change)
    rows, words = answer_of(failed)
    assert not rows
    assert "this report gives no estimates" in words
    assert set(failed._sheets()["Estimates"]["status"]) == {status}


@pytest.mark.slow
def test_the_report_runs_from_the_details_to_the_signatures_and_saves_with_its_figures(tmp_path):
    logo = b'<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>'
    project = pt.Project(client="<b>Client</b>", date=datetime.date(2024, 3, 31), logo=logo)
    result = pt.fit(example("batu").replace(project=project), "analytic", noise=1e-5)
    result.save(tmp_path, svg=True, workbook=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    in_order = ("&lt;b&gt;Client", "2024-03-31", "Transmissivity", "<strong>Warnings", "<h2>Fit", "Checked by")
    assert sorted(in_order, key=page.index) == list(in_order)
    assert f'<img class="logo" alt="Logo" src="data:image/svg+xml;base64,{base64.b64encode(logo).decode()}">' in page
    assert "<script" not in page
    figures = [ElementTree.parse(file).getroot().tag for file in (tmp_path / "figures").iterdir()]
    assert figures == ["{http://www.w3.org/2000/svg}svg"] * page.count('<img class="figure"')
    headings, *rows = sheets_of((tmp_path / "tables.xlsx").read_bytes())["Residuals"]
    assert [cell.value for cell in headings][2:5] == ["time (d)", "observed (m)", "simulated (m)"]
    assert [row[4].value for row in rows] == result.residuals["simulated"].tolist()
    loaded = pt.load_result(tmp_path)
    assert loaded.site.project == project
    # What an earlier save wrote must not stay beside a newer result.
    loaded.save(tmp_path)
    assert not (tmp_path / "figures").exists()
    assert not (tmp_path / "tables.xlsx").exists()


def test_nothing_is_saved_if_a_workbook_of_the_user_s_is_in_the_way(tmp_path, monkeypatch):
    monkeypatch.setattr(base._pages(), "report_files", lambda *_: {"report.html": ""})
    (tmp_path / "tables.xlsx").write_text("mine")
    with pytest.raises(pt.InputError, match=r"tables\.xlsx would be replaced"):
        batu().save(tmp_path, workbook=True)
    assert [path.name for path in tmp_path.iterdir()] == ["tables.xlsx"]


def test_a_workbook_holds_every_digit_and_no_formula(monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 3)
    table = pd.DataFrame({"=name": ["=1+1", "#N/A", "a\x01b", "@x"], "value": [0.1 + 0.2, np.inf, np.nan, 1e-300]})
    sheets = sheets_of(workbook.workbook_bytes({"Long": table, "Empty": table.iloc[:0]}))
    cells = {name: [(cell.value, cell.data_type) for row in rows for cell in row] for name, rows in sheets.items()}
    headings = [("=name", "s"), ("value", "s")]
    assert cells == {
        "Long": [*headings, ("=1+1", "s"), (0.1 + 0.2, "n"), ("#N/A", "s"), ("inf", "s"), ("a b", "s"), (None, "n")],
        "Long 2": [*headings, ("@x", "s"), (1e-300, "n")],
    }


OTHER_RESULTS = {
    name: functools.partial(pt.load_result, ROOT / "tests/format1" / name) for name in ("fit", "maps", "recharge")
} | {
    "comparison": lambda: pt.compare(example("batu"), "analytic", models=["theis", "hantush_jacob"]),
    "yield": lambda: pt.well_yield(pt.fit(example("step_test"), "analytic"), drawdown=18, duration=180),
    "conversion": lambda: pt.convert(EXAMPLES / "legacy/old.nam"),
}


@pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning")
@pytest.mark.parametrize("kind", OTHER_RESULTS)
@pytest.mark.slow
def test_every_kind_of_result_has_a_workbook_with_units(kind):
    sheets = sheets_of(workbook.workbook_bytes(OTHER_RESULTS[kind]()._sheets()))
    assert sheets
    headings = {cell.value for rows in sheets.values() for cell in rows[0]}
    assert not headings & {"x", "rate", "drawdown", "observed", "head", "rmse", "recharge"}


@pytest.mark.slow
def test_the_command_saves_figures_and_a_workbook(tmp_path):
    done = pumptest(
        "fit", EXAMPLES / "batu/site.toml", "--engine", "analytic", "--svg", "--workbook", "--out", tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "tables.xlsx").exists()
    assert list(tmp_path.glob("figures/*.svg"))


def test_a_table_too_wide_for_paper_is_parted_and_loses_no_column():
    names = [f"upper_sand_{i}.kh" for i in range(20)]
    parts = in_page_widths(Table(["Iteration", *names], [["0", *names]], [True] * 21))
    assert len(parts) > 3
    assert all(part.headings[0] == "Iteration" for part in parts)
    assert [cell for part in parts for cell in part.rows[0][1:]] == names


def test_no_number_breaks_at_its_exponent_and_no_cell_is_markup():
    table = Table(["Well", "Value", "Note"], [["<i>-1", "9.9e-05", "<u>"]], [False, True, False])
    page = Page("Title", "", [], {"Section": [Block(table=table)]}, {}).html()
    assert "<span>9.9e-05</span>" in page
    assert not re.search("<[iu]>", page)
