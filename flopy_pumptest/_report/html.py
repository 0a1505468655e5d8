"""Self-contained HTML pages, made of paragraphs, tables and figures."""

import base64
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import jinja2
from matplotlib.figure import Figure

from .._site.access import corrections_of
from .._site.project import MEDIA_TYPES, Project, image_kind
from .._site.site import Site
from . import records, style
from .inputs import input_tables, read_table
from .printing import ends_in_notes, has_long_word, in_page_widths, whole_words
from .tables import Table

_MOST_CORRECTED = 12


@dataclass(frozen=True)
class Block:
    """A paragraph, a table or a figure. With a table or a figure, `text` is its caption. `tone` is a class of CSS."""

    text: str = ""
    table: Table | None = None
    figure: Figure | None = None
    heading: str = ""
    tone: Literal["caption", "plain", "alert", "answer"] = "caption"


@dataclass(frozen=True)
class Page:
    """A report. `opening` stands before the warnings, and all else after them."""

    title: str
    summary: str
    warnings: Sequence[str]
    sections: Mapping[str, Sequence[Block]]
    versions: Mapping[str, str]
    project: Project = field(default_factory=Project)
    opening: Sequence[Block] = ()

    def html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True, lstrip_blocks=True
        )
        filters: list[Callable[..., object]] = [style.data_uri, ends_in_notes, in_page_widths, whole_words]
        environment.filters |= {function.__name__: function for function in filters}
        environment.tests["unbroken"] = has_long_word
        shown = {name: [b for b in blocks if b.table is None or b.table] for name, blocks in self.sections.items()}
        details = {key.capitalize(): getattr(self.project, key) for key in ("client", "place", "date", "analyst")}
        return environment.get_template("report.html").render(
            page=self,
            sections={name: blocks for name, blocks in shown.items() if blocks},
            details={name: text for name, text in details.items() if text},
            logo=self._logo(),
        )

    def _logo(self) -> str:
        """For an <img>, in which a browser runs no script of an SVG file and fetches nothing that it names."""
        logo = self.project.logo
        if not isinstance(logo, bytes):
            return ""
        return f"data:{MEDIA_TYPES[image_kind(logo)]};base64,{base64.b64encode(logo).decode()}"

    def figures(self) -> dict[str, Figure]:
        """In order, under names that are safe for files: a heading may be the user's own text."""
        found = [(name, b.figure) for name, blocks in self.sections.items() for b in blocks if b.figure]
        return {
            "-".join([f"{i:02}", *re.findall("[a-z0-9]+", name.lower()[:40])]): figure
            for i, (name, figure) in enumerate(found, 1)
        }


def input_blocks(site: Site, tables: list[dict[str, str]] | None = None) -> list[Block]:
    blocks = [Block(table=table, heading=name) for name, table in input_tables(site).items()]
    if tables:
        blocks.append(Block(table=read_table(tables), heading="What each table was taken to hold"))
    for i, ((test, well), record) in enumerate(corrections_of(site).items()):
        caption = f"{well}, in {site.units.length} and {site.units.time}: {'; '.join(record.steps)}."
        if record.estimates.names:
            source = "together with the test" if record.is_joint else "from the readings before the test"
            caption += f" The estimates were made {source}, and each number after ± is a standard error."
        figure = records.correction_figure(site, test, well, record) if i < _MOST_CORRECTED else None
        blocks.append(Block(caption, figure=figure, heading=("Raw and corrected readings" if i == 0 else "")))
    return blocks
