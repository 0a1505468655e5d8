"""Tables as the sheets of an Excel workbook."""

import io
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

WORKBOOK_FILE = "tables.xlsx"
# Excel's, less the row of headings.
_MOST_ROWS = 2**20 - 1


def with_units(table: pd.DataFrame, units: Mapping[str, str]) -> pd.DataFrame:
    """`units` maps the names of columns, parted by spaces, to their unit."""
    return table.rename(columns={name: f"{name} ({unit})" for names, unit in units.items() for name in names.split()})


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Empty tables are left out, and one that is too long for a sheet goes on in the next."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, buffer = Workbook(write_only=True), io.BytesIO()
    for name, table in sheets.items():
        for part, first in enumerate(range(0, len(table), _MOST_ROWS), 1):
            sheet = book.create_sheet(name if part == 1 else f"{name} {part}")
            sheet.freeze_panes = "A2"
            for i, (heading, column) in enumerate(table.head(100).items(), 1):
                longest = column.astype(str).str.len().max() if column.dtype.kind == "O" else 0
                sheet.column_dimensions[get_column_letter(i)].width = min(max(12, len(str(heading)), longest) + 2, 60)
            headings = [_cell(sheet, str(heading)) for heading in table]
            for cell in headings:
                cell.font = Font(bold=True)
            sheet.append(headings)
            for row in table.iloc[first : first + _MOST_ROWS].itertuples(index=False):
                sheet.append([_cell(sheet, value) for value in row])
    book.save(buffer)
    return buffer.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, list | tuple):
        value = ", ".join(map(str, value))
    if pd.isna(value):
        return None
    if isinstance(value, float) and math.isfinite(value):
        # openpyxl would write 16 digits, and some numbers need 17.
        cell = WriteOnlyCell(sheet, repr(value))
        cell.data_type = "n"
        return cell
    # A workbook has neither infinity nor time zones.
    if isinstance(value, str | float) or getattr(value, "tzinfo", None):
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
        # Text that begins with = would be a formula, now or when its cell is next edited.
        cell.data_type, cell.quotePrefix = "s", cell.value.startswith(("=", "+", "-", "@"))
        return cell
    return value
