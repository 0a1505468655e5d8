"""Exports of Solinst, Diver, In-Situ and HOBO loggers, recognised by content, as tables."""

import re
from dataclasses import replace
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from .._core.errors import InputError
from .table import Table, read_cells, split_line

_HEADER_CHARACTERS = 200_000
_HEADINGS = re.compile(r'(?im)^[",;\t# ]*Date(?:[ /]|[",;\t]+|\s+and\s+)Time\b.*$')


def logger_table(text: str, source: str) -> Table | None:
    """None if the text is no logger export that we know."""
    head = text[:_HEADER_CHARACTERS].lstrip()
    if "<Body_xle" in head[:500]:
        return _solinst_xml(text, source)
    if head.startswith("Data file for DataLogger"):
        maker = "Diver" if "[Logger settings]" in head else "Solinst"
        table = _data_block(text, source) if "[Data]" in head else _delimited(text, source)
    elif re.match(r"(?i)Serial[_ ]number", head) and _HEADINGS.search(head):
        maker, table = "Solinst", _solinst_units(_delimited(text, source), head)
    elif re.match(r'"?(Report Date:|Location Properties)', head):
        maker, table = "In-Situ", _delimited(text, source)
    elif re.match(r'"?Plot Title', head):
        maker, table = "HOBO", _delimited(text, source)
    else:
        return None
    return replace(table, maker=maker, utc_offset=_utc_offset(head))


def _utc_offset(head: str) -> float | None:
    found = re.search(r"(?:Instrument number *= *UTC|GMT|Time Offset = )([-+])(\d{1,2})(?::(\d\d))?", head)
    if found:
        return float(f"{found[1]}1") * (int(found[2]) + int(found[3] or 0) / 60)
    return 0.0 if "Time shown in UTC" in head else None


def _without_footer(text: str) -> str:
    for mark in ("\nEND OF DATA FILE", '\n"Log Notes"'):
        end = text.rfind(mark, max(0, len(text) - _HEADER_CHARACTERS))
        text = text[:end] if end > 0 else text
    return text


def _delimited(text: str, source: str) -> Table:
    """The last table with dates: Win-Situ has one of notes before the data."""
    found = list(_HEADINGS.finditer(text, 0, _HEADER_CHARACTERS))
    if not found:
        raise InputError("the line of column headings is missing; export the file again", source=source)
    line = found[-1][0]
    separator = max(";\t,", key=lambda mark: len(split_line(line, mark)))
    headings = tuple(split_line(line, separator))
    skip = text.count("\n", 0, found[-1].end()) + 1
    cells = read_cells(_without_footer(text) + "\n", source, skip, separator, len(headings) + 1)
    return Table(source, headings, cells, separator)


def _solinst_units(table: Table, head: str) -> Table:
    headings = []
    for heading in table.headings:
        unit = re.search(rf"(?im)^{re.escape(heading)}[\s,;]*\n\s*Unit:?[\s,;]*([^\n,;]+)", head) if heading else None
        headings.append(f"{heading} ({unit[1].strip()})" if unit else heading)
    return replace(table, headings=tuple(headings))


def _data_block(text: str, source: str) -> Table:
    """Solinst .lev and Diver .MON. Only the sections "from data header" name the channels rightly."""
    head = text[: text.index("[Data]")]
    headings = ["Date", "Time"]
    for section in re.findall(r"(?is)\[Channel \d+ from data header\]([^\[]*)", head):
        keys = {key.strip().casefold(): value.split() for key, value in re.findall(r"(?m)^([^=\n]*)=(.*)$", section)}
        unit = keys.get("unit") or keys.get("range", [])[1:] or keys.get("reference", [])[1:]
        headings.append(f"{' '.join(keys.get('identification', ()))} ({' '.join(unit)})")
    cells = read_cells(_without_footer(text) + "\n\n", source, head.count("\n") + 2, " ", len(headings) + 1)
    # Only the decimal mark can be a comma here, as in a file with semicolons.
    return Table(source, tuple(headings), cells, ";")


def _solinst_xml(text: str, source: str) -> Table:
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text), forbid_dtd=True)
    except (ParseError, DefusedXmlException) as error:
        raise InputError(
            f"this Solinst file is damaged or unfinished ({error}); export it again", source=source
        ) from None
    channels = {
        f"ch{found[1]}": f"{section.findtext('Identification', '').strip()} ({section.findtext('Unit', '').strip()})"
        for section in root
        if (found := re.fullmatch(r"Ch(\d+)_data_header", section.tag))
    }
    tags = ("Date", "Time", "ms", *channels)
    rows = [[log.findtext(tag, "").strip() for tag in tags] for log in root.iterfind("Data/Log")]
    cells = pd.DataFrame(rows, np.arange(1, len(rows) + 1), range(len(tags)), dtype=object)
    return Table(source, ("Date", "Time", "ms", *channels.values()), cells, ";", "log", "Solinst")
