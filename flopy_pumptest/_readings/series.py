"""A table to readings of wells, in the site's units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._errors import counted, listing, suggest
from .._units import METRES, SECONDS
from .headings import Heading, folded, parse_heading
from .numbers import decimal_mark, number, numbers
from .table import Table


@dataclass(frozen=True)
class Request:
    """Which readings are wanted from a table. `well` is None where the table itself names the wells."""

    test: str
    tests: Sequence[str]
    well: str | None
    wells: Sequence[str]
    length_unit: str
    time_unit: str
    time_column: str | None = None
    column: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Series:
    """Readings in the order of the file."""

    well: np.ndarray
    time: np.ndarray
    drawdown: np.ndarray
    notes: tuple[str, ...]
    names_tests: bool


def read_series(table: Table, request: Request) -> Series:
    headings = _headings(table)
    notes: list[str] = []
    time_column = _one_column(table, headings, "time", request.time_column, "time_column")
    well_column, test_column = (
        next((i for i, h in enumerate(headings) if h.role == r), None) for r in ("well", "test")
    )
    columns = _value_columns(table, headings, request, time_column, well_column is not None, notes)
    table = _data_rows(table, time_column, list(columns), notes)
    if test_column is not None:
        table = _rows_of_test(table, test_column, request, notes)
    if well_column is not None and request.well is not None:
        table = _rows(table, _names(table, well_column, [request.well]) == request.well)
    decimal = request.decimal or decimal_mark(table, [time_column, *columns])
    time = numbers(table, time_column, decimal)
    time = time * _factor(table, headings[time_column], headings[time_column].time_unit, SECONDS, request.time_unit)
    parts = []
    for column, name in columns.items():
        scale = _factor(table, headings[column], headings[column].unit, METRES, request.length_unit)
        wells = _wells_by_row(table, well_column, request) if name is None else np.full(len(time), name, object)
        parts.append(pd.DataFrame({"well": wells, "time": time, "drawdown": numbers(table, column, decimal) * scale}))
    rows = _complete_rows(table, pd.concat(parts), notes)
    return Series(
        rows["well"].to_numpy(object),
        rows["time"].to_numpy(float),
        rows["drawdown"].to_numpy(float),
        tuple(f"{table.source}: {note}" for note in notes),
        test_column is not None,
    )


def _headings(table: Table) -> list[Heading]:
    used = [column for column in table.cells if (table.cells[column].iloc[:1000] != "").any()]
    if table.headings:
        for column in table.cells.columns[len(table.headings) :]:
            filled = table.cells.index[table.cells[column].map(lambda cell: str(cell).strip()[:1].isdigit())]
            if len(filled):
                raise table.fault(
                    f"more cells than the {len(table.headings)} headings; if commas mark decimals, "
                    "save the file with semicolons between the columns",
                    filled[0],
                )
        return [parse_heading(text) for text in table.headings]
    if used != [0, 1]:
        raise table.fault("the columns have no headings; add a first line such as 'time,drawdown'")
    return [parse_heading("time"), parse_heading("drawdown")]


def _one_column(table: Table, headings: list[Heading], role: str, given: str | None, option: str) -> int:
    texts = [heading.text for heading in headings]
    if given is not None:
        found = [
            i for i, heading in enumerate(headings) if folded(given) in (folded(heading.text), folded(heading.name))
        ]
        if not found:
            raise table.fault(f"no column is headed '{given}'; {suggest(given, texts)}")
    else:
        found = [i for i, heading in enumerate(headings) if heading.role == role]
    if len(found) != 1:
        cause = f"{len(found)} columns could be the {role}" if found else f"no {role} column"
        raise table.fault(f"{cause} among {listing(texts)}; head one '{role}', or name it with {option} = \"...\"")
    return found[0]


def _value_columns(
    table: Table, headings: list[Heading], request: Request, time_column: int, long: bool, notes: list[str]
) -> dict[int, str | None]:
    """Columns of drawdown, each with its well, or with None where a column of the table names it."""
    known = {folded(name): name for name in request.wells}
    by_well: dict[int, str | None] = {}
    for i, heading in enumerate(headings):
        name = known.get(folded(heading.text), known.get(folded(heading.name)))
        if i != time_column and name is not None and request.well in (None, name):
            if name in by_well.values():
                raise table.fault(f"two columns are headed {name}; remove or rename one")
            by_well[i] = name
            if folded(heading.text) == folded(name):
                headings[i] = Heading(heading.text, name, None)
    if long or request.column is not None or (request.well is not None and not by_well):
        if request.well is None and not long:
            raise table.fault("no column names the wells; write data.WELL = ..., or add a 'well' column")
        return {_one_column(table, headings, "drawdown", request.column, "column"): request.well}
    if not by_well:
        raise table.fault(
            f"no column is headed 'well' or with a well's name ({listing(request.wells)}); "
            'for the readings of one well write data.WELL = "file"'
        )
    unused = [
        h.text for i, h in enumerate(headings) if i not in (*by_well, time_column) and h.role != "test" and h.text
    ]
    if unused and request.well is None:
        notes.append(f"columns that name no well of the site were not read: {listing(unused)}")
    return by_well


def _rows(table: Table, keep: np.ndarray) -> Table:
    return Table(table.source, table.headings, table.cells[keep], table.separator, table.row_word)


def _data_rows(table: Table, time_column: int, columns: list[int], notes: list[str]) -> Table:
    """Drop blank rows, comments, repeated headings and closing remarks."""
    cells = table.cells
    if cells[time_column].dtype != object:
        return table
    keep = np.ones(len(cells), bool)
    doubtful = np.flatnonzero([not str(cell)[:1].isdigit() for cell in cells[time_column].to_numpy()])
    remarks: list[int] = []
    for i, row in zip(doubtful, cells.iloc[doubtful].to_numpy(), strict=True):
        words = ["" if pd.isna(cell) else str(cell).strip() for cell in row]
        has_number = any(
            np.isfinite(value)
            for column in (time_column, *columns)
            for value in (number(words[column], "."), number(words[column], ","))
            if value is not None
        )
        if words[0].startswith("#") and words[0].casefold() != "#n/a":
            keep[i] = False
        elif not has_number:
            keep[i] = False
            if any(words):
                remarks.append(cells.index[i])
    if remarks:
        notes.append(f"{counted(len(remarks), 'row')} of text left out ({table.row_word} {listing(remarks)})")
    return _rows(table, keep)


def _names(table: Table, column: int, names: Sequence[str]) -> np.ndarray:
    """A column's cells as the site spells them, None where the site has no such name."""
    known = {folded(name): name for name in names}
    codes, labels = pd.factorize(table.cells[column].astype(str))
    return np.array([label if label in names else known.get(folded(label)) for label in labels], object)[codes]


def _rows_of_test(table: Table, column: int, request: Request, notes: list[str]) -> Table:
    tests = _names(table, column, request.tests)
    strangers = table.cells[column][pd.isna(tests)]
    if not (tests == request.test).any():
        labels = map(str, table.cells[column].unique())
        raise table.fault(f"no row belongs to test '{request.test}'; {suggest(request.test, labels)}")
    if len(strangers):
        labels_left = listing(f"'{label}'" for label in strangers.unique())
        notes.append(f"{counted(len(strangers), 'row')} of tests that the site lacks left out: {labels_left}")
    return _rows(table, tests == request.test)


def _wells_by_row(table: Table, column: int | None, request: Request) -> np.ndarray:
    wells = _names(table, column or 0, request.wells)
    if pd.isna(wells).any():
        line = table.cells.index[pd.isna(wells)][0]
        label = table.cells[column][line]
        raise table.fault(f"well '{label}' is not under [wells]; {suggest(label, request.wells)}", line)
    return wells


def _factor(table: Table, heading: Heading, unit: str | None, sizes: dict[str, float], target: str) -> float:
    if unit is None:
        return 1.0
    if unit not in sizes:
        raise table.fault(f"column '{heading.text}' is in '{unit}'; use one of {listing(sizes)}")
    return sizes[unit] / sizes[target]


def _complete_rows(table: Table, rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    gaps = (rows["time"].isna() | rows["drawdown"].isna()).to_numpy()
    if gaps.any():
        lines = listing(table.cells.index[rows.index[gaps].unique().sort_values()])
        notes.append(f"{counted(int(gaps.sum()), 'reading')} with a missing value left out ({table.row_word} {lines})")
    rows = rows[~gaps]
    repeats = rows.duplicated().to_numpy()
    if repeats.any():
        notes.append(f"{counted(int(repeats.sum()), 'reading')} that repeat another exactly left out")
    if rows.empty:
        raise table.fault("no readings were found; check the well's name and the columns")
    return rows[~repeats]
