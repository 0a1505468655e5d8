"""A text table as people save it: find its separator, its headings and its rows."""

import contextlib
import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from .._core.errors import InputError
from .._core.units import METRES, NO_DATA_CODES, SECONDS, symbol
from .headings import parse_heading

_SPACES = " "
_SNIFFED_LINES = 400
_MAX_COLUMNS = 2000
MAX_ROWS = 10_000_000
_MAX_CELLS = 60_000_000
# Beyond this size it pays to let pandas convert numbers as it parses.
_LONG_BYTES = 2**20
# A separator is taken if it cuts at least this share as many rows into numbers as the best one does.
_NEARLY_AS_GOOD = 0.6
# A number, a time of day or a date, in any usual spelling.
_VALUE = re.compile(
    r"[-+−]?[.,]?\d[\d\s.,:/'’+−eEdDTZ-]*(?:[AaPp]\.?[Mm]\.?)?|(?:\d+[- ])?[A-Z][a-z]{2,8}[- ]\d+[-, ]+\d[\d :APM]*"
)


@dataclass(frozen=True)
class Maker:
    """A maker of loggers, and what its channels mean where their headings do not say."""

    name: str
    # "Depth" is the depth of water over the sensor, and not the depth to water.
    depth_is_submergence: bool = False
    # "Pressure" includes the air's.
    pressure_is_absolute: bool = False
    # A level looks the same before and after barometric compensation.
    level_may_include_air: bool = False


@dataclass(frozen=True)
class Table:
    """Cells under their headings. The index of `cells` is the line number that messages give."""

    source: str
    headings: tuple[str, ...]
    cells: pd.DataFrame
    separator: str = ""
    row_word: str = "line"
    maker: Maker | None = None
    utc_offset: float | None = None
    no_data: tuple[float, ...] = NO_DATA_CODES

    def fault(self, message: str, line: object = None) -> InputError:
        return InputError(message if line is None else f"{self.row_word} {line}: {message}", source=self.source)


def frame_table(frame: pd.DataFrame, source: str) -> Table:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(np.arange(1, len(frame) + 1))
    return Table(source, tuple(map(str, frame.columns)), cells, row_word="row")


def parse_table(text: str, source: str) -> Table:
    lines = text.split("\n", _SNIFFED_LINES)[:_SNIFFED_LINES]
    separator = _separator(lines)
    rows = [split_line(line, separator) for line in lines]
    first = _first_data_row(rows)
    if first is None:
        raise InputError("no rows of numbers were found; give a table with a time and a drawdown column", source=source)
    headings = find_headings(rows[:first], _width(rows[first]))
    width = max(len(headings), *map(len, rows[first:]))
    if width > _MAX_COLUMNS:
        raise InputError(f"more than {_MAX_COLUMNS} columns; put one reading time on each row", source=source)
    return Table(source, headings, read_cells(text, source, first, separator, width), separator)


def read_cells(text: str, source: str, skip: int, separator: str, width: int) -> pd.DataFrame:
    """Every row after the first `skip` lines, as text, except for columns of a long file that are plainly decimals."""
    body = text.split("\n", skip)[-1].encode()
    if body.count(b"\n") > MAX_ROWS or body.count(b"\n") * width > _MAX_CELLS:
        raise InputError(f"more than {MAX_ROWS} rows or {_MAX_CELLS} cells; split or thin the file", source=source)
    parse = partial(
        pd.read_csv,
        sep=r"\s+" if separator == _SPACES else separator,
        header=None,
        names=range(width),
        index_col=False,
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=separator != "\t",
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            cells = _parse_long(parse, body) if len(body) > _LONG_BYTES else None
            if cells is None:
                cells = parse(io.BytesIO(body), dtype=object).fillna("")
    except pd.errors.EmptyDataError:
        raise InputError("no readings were found under the headings", source=source) from None
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        found = re.search(r"(?:line|row) (\d+)", str(error))
        place = f"near line {int(found[1]) + skip}: " if found else ""
        raise InputError(f"{place}a stray separator or quotation mark; mend that row", source=source) from None
    return cells.set_axis(np.arange(len(cells)) + skip + 1)


def _parse_long(parse: Callable[..., pd.DataFrame], body: bytes) -> pd.DataFrame | None:
    """Let pandas convert the columns that begin with unmistakable decimals. None if they do not go on so."""
    sample = parse(io.BytesIO(body), dtype=object, nrows=200).fillna("")
    for mark in ".,":
        # Three digits after the mark could be thousands, unless a lone zero stands before it.
        pattern = rf"-?(0[{mark}]\d+|\d+[{mark}](\d{{1,2}}|\d{{4,}}))"
        plain = [column for column in sample if sample[column].str.fullmatch(pattern).any()]
        if plain:
            kinds = {column: float if column in plain else object for column in sample}
            # pandas' quick parser can miss the last of 17 digits, which saved readings have and must keep.
            all_digits = any(sample[column].str.len().max() > 15 for column in plain)
            with contextlib.suppress(ValueError):
                return parse(
                    io.BytesIO(body),
                    dtype=kinds,
                    decimal=mark,
                    na_values=dict.fromkeys(plain, ("",)),
                    float_precision="round_trip" if all_digits else None,
                )
    return None


def split_line(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        # A bracketed unit belongs to the word before it.
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def is_value(cell: str) -> bool:
    return _VALUE.fullmatch(cell) is not None


def _width(row: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def _is_data(row: list[str]) -> bool:
    return len(row) > 1 and any(map(is_value, row)) and not row[0].startswith("#")


def _separator(lines: list[str]) -> str:
    """The separator that cuts most rows into numbers. Commas come late: they may be decimal marks."""
    scores = {}
    for separator in ("\t", ";", "|", ",", _SPACES):
        rows = [split_line(line, separator) for line in lines]
        scores[separator] = sum(len(row) > 1 and sum(map(is_value, row)) > 1 for row in rows)
    most = max(scores.values())
    best = next(separator for separator, score in scores.items() if score >= _NEARLY_AS_GOOD * most)
    spaced_decimals = sum(re.search(r"\d,\d+ +[-+]?\d+,\d|^\s*\d+ +[-+]?\d+,\d", line) is not None for line in lines)
    if best == "," and scores[_SPACES] and spaced_decimals >= _NEARLY_AS_GOOD * most:
        return _SPACES
    return best


def _first_data_row(rows: list[list[str]]) -> int | None:
    """The first row of numbers under the last headings that precede the bulk of them."""
    numeric = [i for i, row in enumerate(rows) if _is_data(row) and sum(map(is_value, row)) > 1]
    if not numeric:
        return None
    # A row's shape says which of its cells are values.
    shapes = [tuple(map(is_value, rows[i][: _width(rows[i])])) for i in numeric]
    usual, _ = Counter(shapes).most_common(1)[0]
    first = numeric[shapes.index(usual)]
    lead = usual.index(True)
    for i in range(first - 1, -1, -1):
        # A row with a mistyped first number is still a row of data, and must be reported as one.
        if len(rows[i]) > lead and _is_data(rows[i]) and re.match(r".?[-+.,]?\d", rows[i][lead]):
            first = i
        elif _width(rows[i]) > 1 and not rows[i][0].startswith("#"):
            break
    return first


def find_headings(above: list[list[str]], width: int) -> tuple[str, ...]:
    """The last full row of words above the data, joined with a row of units if one follows it."""
    rows = [row[1:] if row[0] in ("#", "%") and len(row) > width else row for row in above if _width(row) > 1]
    rows = [row for row in rows if not row[0].startswith("#")] or rows
    if not rows:
        return ()
    last = [rows[-1][0].lstrip("#% ") or rows[-1][0], *rows[-1][1:]]
    units = [cell.strip("()[]") for cell in last]
    known = [symbol(unit) in METRES or symbol(unit) in SECONDS for unit in units if unit.strip("-")]
    if len(rows) > 1 and (all(known) or all(cell[:1] in "([" for cell in last)):
        return tuple(map(_with_unit, rows[-2], units + [""] * len(rows[-2])))
    return tuple(last[: _width(last)])


def _with_unit(name: str, unit: str) -> str:
    if not unit.strip("-") or parse_heading(name).unit == symbol(unit):
        return name
    return f"{name} ({unit})"
