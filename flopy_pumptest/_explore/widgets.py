"""Bokeh's widgets as the page uses them. All that a user wrote passes through `text` or `table`, and stays text."""

import math
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

from bokeh.models import Button, Div

# Colours that most colour-blind readers tell apart (Okabe and Ito), and then paler ones.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c564b", "#2f4f4f", "#a6a600"),
    *("#e31a1c", "#17becf", "#7f3b08", "#b15cff", "#33a02c", "#ff7f9e", "#08306b", "#c49c00", "#006d5b", "#990066"),
)
GREY, ALERT = "#a8a8a8", "#b3261e"
_STYLE = """
:host { font-size: 13px; color: #1d2730; line-height: 1.4; }
.bk-clearfix { width: 100%; }
h1 { font-size: 19px; margin: 0; overflow-wrap: anywhere; }
h2 { font-size: 14px; margin: 8px 0 2px; border-bottom: 2px solid #3b7ea1; }
p { margin: 4px 0; overflow-wrap: anywhere; white-space: pre-line; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 4px 0; }
th, td { padding: 2px 8px; text-align: left; border-bottom: 1px solid #dde3e8; vertical-align: top; }
th { background: #eef3f6; }
.error, .warning, .note { padding: 4px 8px; margin: 6px 0; border-left: 4px solid #8a97a3; background: #f3f6f8; }
.warning { border-color: #d98e04; background: #fff7e6; }
.error { border-color: #b3261e; background: #fdeeed; }
.quiet { color: #55626d; }
"""


def colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def panel(html: str = "", name: str = "", **options: Any) -> Div:
    """`html` must be made by the functions below."""
    options.setdefault("sizing_mode", None if "width" in options else "stretch_width")
    return Div(text=html, disable_math=True, stylesheets=[_STYLE], css_classes=[name] if name else [], **options)


def text(words: object, kind: str = "", tag: str = "p") -> str:
    return f'<{tag} class="{kind}">{escape(str(words))}</{tag}>'


def heading(words: str) -> str:
    return text(words, tag="h2")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["".join(text(cell, tag="th") for cell in headings)]
    lines += ["".join(text(cell, tag="td") for cell in row) for row in rows]
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return ""
    short = float(f"{value:.{digits}g}")
    return f"{short:g}" if short == 0 or 1e-3 <= abs(short) < 1e6 else f"{value:.{digits - 1}e}"


def button(label: str, action: Callable[[], object], **options: Any) -> Button:
    made = Button(label=label, **options)
    made.on_click(lambda _: action())
    return made


class Quiet:
    """Lets the page set its own widgets without taking that for the user's doing."""

    def __init__(self) -> None:
        self._depth = 0

    def __enter__(self) -> None:
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1

    def watch(self, widget: Any, attribute: str, action: Callable[[Any], object]) -> Any:
        widget.on_change(attribute, lambda attr, old, new: None if self._depth else action(new))
        return widget
