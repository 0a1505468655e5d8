"""A sheet of an xlsx workbook as a table."""

import io
import warnings
from dataclasses import replace
from datetime import timedelta

from .._core.errors import InputError, listing, suggest
from .archives import Unpacker
from .table import Table, parse_table

_MAX_CELLS = 20_000_000


def workbook_table(raw: bytes, source: str, sheet: str | None) -> Table:
    import openpyxl

    # openpyxl sets no limit on what it unpacks.
    Unpacker(source).members(raw)
    texts, count = {}, 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            for page in book.worksheets:
                if sheet not in (None, page.title):
                    continue
                page.reset_dimensions()
                lines = []
                for row in page.iter_rows(values_only=True):
                    count += len(row) + 1
                    if count > _MAX_CELLS:
                        raise ValueError(f"more than {_MAX_CELLS} cells")
                    lines.append("\t".join(map(_text, row)))
                texts[page.title] = "\n".join(lines)
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(f"cannot be read as an xlsx workbook ({error}); export it as CSV", source=source) from None
    if sheet is not None and not texts:
        raise InputError(f"no sheet is called '{sheet}'; {suggest(sheet, book.sheetnames)}", source=source)
    tables, failure = {}, InputError("the workbook has no sheets", source=source)
    for title, text in texts.items():
        try:
            tables[title] = replace(parse_table(text, f"{source}, sheet '{title}'"), row_word="row")
        except InputError as error:
            failure = error
    if len(tables) > 1:
        raise InputError(
            f'several sheets hold tables ({listing(tables)}); choose one with sheet = "..."', source=source
        )
    if not tables:
        raise failure
    return next(iter(tables.values()))


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
