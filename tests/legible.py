"""Measure a figure's labels with Matplotlib's own renderer, as the report draws it."""

from itertools import combinations
from unittest import mock

from matplotlib.text import Text

from flopy_pumptest._report import style


def drawn_labels(figure):
    """The text and box of each label that is really drawn. Ticks beyond an axis have labels too, but undrawn."""
    found, draw = {}, Text.draw

    def record(label, renderer):
        draw(label, renderer)
        if label.get_visible() and label.get_text().strip():
            found[label] = label.get_text(), Text.get_window_extent(label, renderer)

    with mock.patch.object(Text, "draw", record):
        style.png(figure)
    return found


def faults_of(figure):
    """Labels that are cut by the figure's edge, that overlap each other, or that lie over another plot."""
    labels, page = drawn_labels(figure), figure.bbox
    boxes = list(labels.values())
    faults = [f"cut: {text}" for text, box in boxes if box.x0 < 0 or box.y0 < 0 or box.x1 > page.x1 or box.y1 > page.y1]
    faults += [f"overlap: {a} and {b}" for (a, one), (b, other) in combinations(boxes, 2) if one.fully_overlaps(other)]
    for axes in figure.axes:
        others = [both for label, both in labels.items() if label not in axes.texts and axes.get_visible()]
        faults += [f"over a plot: {text}" for text, box in others if box.fully_overlaps(axes.bbox)]
    return faults
