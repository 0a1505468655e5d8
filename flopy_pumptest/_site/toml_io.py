"""Site files, read and written."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError
from .._core.output import csv_text, write_new_files
from .._readings.text import decode, read_bytes
from .access import build_site
from .aquifers import FieldAquifer, HostAquifer
from .coefficients import coefficients_text
from .project import image_kind
from .records import OPTIONS, Record, Reduced
from .section import plain_form
from .site import Site

SiteOrPath = Site | str | os.PathLike[str]
_MAX_SITE_BYTES = 10 * 2**20


def load(path: str | os.PathLike[str]) -> Site:
    """Read a site file, and the tables that it names.

    Parameters
    ----------
    path : path
        A TOML file. Paths in it are relative to its folder.

    Returns
    -------
    Site

    Raises
    ------
    InputError
        With every fault at once.

    Examples
    --------
    >>> list(pt.load("example_models/cooper/site.toml").wells)
    ['PW', 'W1', 'W2', 'W3']
    """
    file = Path(path)
    return build_site(read_toml(file), file.parent, str(file))


def save(site: Site, path: str | os.PathLike[str]) -> None:
    """Write a site file that opens from any folder. Existing files are never replaced.

    Its `readings` go beside it as NAME_readings.csv. Those that are corrected or thinned are also written as they
    were recorded, in the site's units, and the site file names those tables with their options. A logo is
    written as NAME_logo.png, .jpg or .svg.

    Parameters
    ----------
    site : Site
    path : path
        Of the TOML file.

    Examples
    --------
    >>> site = pt.load("example_models/logger/site.toml")
    >>> pt.save(site, "copy/site.toml")
    >>> pt.load("copy/site.toml").raw_readings.equals(site.raw_readings)
    True
    """
    file = Path(path)
    write_new_files(file.parent, site_files(site, file.name, prefix=f"{file.stem}_"))


def as_site(site: SiteOrPath) -> Site:
    return site if isinstance(site, Site) else load(site)


def load_stored(file: Path) -> Site:
    """A site that `site_files` wrote. A table named without options was fitted whole, however long it is."""
    description = read_toml(file)
    tests = description.get("tests")
    for test in tests if isinstance(tests, list) else ():
        if isinstance(test, dict) and isinstance(test.get("data"), str):
            test["data"] = {"file": test["data"], "thin": 0}
    return build_site(description, file.parent, str(file), stored=True)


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


def site_files(site: Site, name: str, comment: str = "", prefix: str = "") -> dict[str, str | bytes]:
    """A site file and its tables, by file name, that open together from any folder. Tables' names take `prefix`."""
    import pandas as pd

    description = plain_form(site._parts.description)
    files: dict[str, str | bytes] = {}
    if isinstance(logo := site.project.logo, bytes):
        description["project"]["logo"] = f"{prefix}logo.{image_kind(logo)}"
        files[description["project"]["logo"]] = logo
    if isinstance(site.aquifer, HostAquifer):
        description["aquifer"]["folder"] = f"{prefix}host"
        files |= {f"{prefix}host/{file}": content for file, content in site.aquifer.folder.items()}
    if isinstance(site.aquifer, FieldAquifer) and site.aquifer.fields:
        description["aquifer"]["fields"] = f"{prefix}fields.csv"
        files[f"{prefix}fields.csv"] = csv_text(pd.DataFrame(dict(site.aquifer.fields)))
    if site._parts.reduced:
        headings = {name: f"{name}_{site.units.length}" for name in ("drawdown", "recovery")}
        headings |= {"time": f"time_{site.units.time}", "discharge": f"discharge ({site.units.rate})"}
        readings = site.readings.rename(columns=headings)
        # A row that began with # would be read as a comment.
        readings["test"] = readings["test"].str.replace("^#", "'#", regex=True)
        files[f"{prefix}readings.csv"] = csv_text(readings)
    # Gaps, and times that are infinite, would be taken for faults of the table of all readings.
    parts = site._parts.reduced
    is_one_table = not any(part.record.kind in ("recovery", "discharge") or part.record.is_steady for part in parts)
    for index, (test, table) in enumerate(zip(site.tests, description["tests"], strict=True)):
        own = {i: part for i, part in enumerate(parts, 1) if part.test == index and part.record.kind != "discharge"}
        if not own:
            continue
        if is_one_table and all(part.record.is_plain for part in own.values()):
            table["data"] = f"{prefix}readings.csv"
            continue
        tables = [_raw_table(site, part, f"{prefix}raw{i}", files) for i, part in own.items()]
        table["data"] = tables[0] if isinstance(test.data, Record) else dict(zip(test.data, tables, strict=True))
    files[name] = toml_text({"format": 1, "title": site.title, **description}, comment)
    return files


def _raw_table(site: Site, part: Reduced, stem: str, files: dict[str, str | bytes]) -> dict[str, Any]:
    """Add a record's tables to `files`, and return the options that read them back."""
    import pandas as pd

    record, time, length = part.record, f"time_{site.units.time}", site.units.length
    columns = {time: record.time, "well": np.array(record.wells, object)[record.well]}
    if record.is_steady:
        del columns[time]
    files[f"{stem}.csv"] = csv_text(pd.DataFrame({**columns, f"{record.kind}_{length}": record.value}))
    literal: dict[str, Any] = {"no_data": []} if record.holds_no_data_codes else {}
    options = {"file": f"{stem}.csv", **literal, **{key: getattr(record, key) for key in OPTIONS}}
    if record.barometer:
        times, heads = record.barometer
        files[f"{stem}_barometer.csv"] = csv_text(pd.DataFrame({time: times, f"barometer_{length}": heads}))
        options["barometer"] = {"file": f"{stem}_barometer.csv", **literal}
        # A plain table does not say which sensor made it, so what the barometer showed is written down.
        shown = {well.absolute for well in part.corrected.values()}
        options["absolute"] = shown.pop() if len(shown) == 1 else None
    elif not record.absolute:
        del options["absolute"]
    for i, trace in enumerate(record.background, 1):
        name = f"{stem}_background{i}.csv"
        files[name] = csv_text(pd.DataFrame({time: trace.time, f"level_{length}": trace.level}))
        options.setdefault("background", {})[trace.name] = {"file": name, "lag": trace.lag, **literal}
    if joint := {well: done.estimates for well, done in part.corrected.items() if done.is_joint}:
        options["coefficients"] = f"{stem}_coefficients.json"
        files[options["coefficients"]] = coefficients_text(joint)
    for key in ("trend", "tides"):
        if options[key] is False:
            del options[key]
    return plain_form(options)


def site_text_without_tables(site: Site, **aquifer: Any) -> str:
    """A site file with no readings or [project], and with these keys of [aquifer] in place of any files."""
    description = {key: table for key, table in site._parts.description.items() if key != "project"}
    return toml_text({**description, "aquifer": {**description["aquifer"], **aquifer}})


def toml_text(description: Mapping[str, Any], comment: str = "") -> str:
    import tomlkit

    def inline(value: Any) -> Any:
        if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
            array = tomlkit.array()
            array.extend(map(inline, value))
            return array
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
