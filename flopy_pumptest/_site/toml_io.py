"""Site files, read and written."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._core.errors import InputError
from .._core.output import csv_text, write_new_files
from .._readings.text import decode, read_bytes
from .site import Site

_MAX_SITE_BYTES = 10 * 2**20


def load(path: str | os.PathLike[str]) -> Site:
    """Read a site file and the readings that it names. All faults are raised together as one `InputError`."""
    file = Path(path)
    return Site._build(read_toml(file), file.parent, str(file))


def save(site: Site, path: str | os.PathLike[str]) -> None:
    """Write a site file, and its readings beside it as NAME_readings.csv. Existing files are never replaced."""
    file = Path(path)
    write_new_files(file.parent, site_files(site, file.name, data_name=f"{file.stem}_readings.csv"))


def as_site(site: Site | str | os.PathLike[str]) -> Site:
    return site if isinstance(site, Site) else load(site)


def read_toml(file: Path) -> dict[str, Any]:
    raw = read_bytes(file)
    if len(raw) > _MAX_SITE_BYTES:
        raise InputError("too large for a site file; keep readings in files of their own", source=str(file))
    text = decode(raw, str(file))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("tables are nested too deeply; check the brackets", source=str(file)) from None
    except ValueError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:200] if found else ""
        raise InputError(f"not valid TOML: {error}; {_remedy(line)}", source=str(file)) from None


def _remedy(line: str) -> str:
    if "\\" in line:
        return f"write paths with / in `{line}`"
    if re.search("[“”‘’]", line):
        return f'use straight quotation marks (") in `{line}`'
    if re.search(r"= *-?(\d+,\d|\.\d)", line):
        return f"write numbers like 0.5, with a point and a digit before it, in `{line}`"
    return f"check the quotation marks, commas and brackets in `{line}`" if line else "check the last lines"


def site_files(site: Site, name: str, comment: str = "", data_name: str = "readings.csv") -> dict[str, str | bytes]:
    """A site file and its readings, as texts by file name, that open together from any folder."""
    description = site.to_dict()
    for test in description["tests"]:
        if "data" in test:
            test["data"] = data_name
    files: dict[str, str | bytes] = {}
    if site._host_files:
        host = description["aquifer"]["folder"] = data_name.replace("readings.csv", "host")
        files |= {f"{host}/{name}": content for name, content in site._host_files.items()}
    if site._cell_values:
        cells = data_name.replace("readings", "fields")
        files[cells], description["aquifer"]["fields"] = csv_text(description["aquifer"]["fields"]), cells
    files[name] = toml_text({"format": 1, "title": site.title, **description}, comment)
    if len(site._readings):
        columns = {"time": f"time_{site._units.time}", "drawdown": f"drawdown_{site._units.length}"}
        files[data_name] = csv_text(site.readings.rename(columns=columns))
    return files


def toml_text(description: Mapping[str, Any], comment: str = "") -> str:
    import tomlkit

    def inline(value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        table = tomlkit.inline_table()
        table.update({key: inline(item) for key, item in value.items()})
        return table

    def section(table: Mapping[str, Any]) -> dict[str, Any]:
        return {key: inline(value) for key, value in table.items()}

    document = tomlkit.document()
    for line in comment.splitlines():
        document.add(tomlkit.comment(line))
    for key, value in sorted(description.items(), key=lambda item: isinstance(item[1], Mapping | list)):
        if isinstance(value, Mapping):
            document[key] = section(value)
        elif value != []:
            document[key] = [section(table) for table in value] if isinstance(value, list) else value
    return tomlkit.dumps(document)
