"""The cells of a stress package such as WEL or CHD, with the first value of each."""

import numpy as np

from ..._readings.mf6_references import words_before_remark
from ..._readings.mf6_syntax import Block
from .model import HostModel


def stresses_of(model: HostModel, kind: str) -> list[list[tuple[int, float]]]:
    """For each period, from all packages of a kind that has one value a cell. A list lasts until the next."""
    project = model.host.project
    periods: list[list[tuple[int, float]]] = [[] for _ in model.host.periods]
    for package in (package for package in project.packages(model.name) if package.kind == kind):
        blocks, current = project.periods(package.file), []
        for number, period in enumerate(periods, 1):
            if number in blocks:
                current = _records(model, package.file, blocks[number])
            period += current
    return periods


def _records(model: HostModel, file: str, block: Block) -> list[tuple[int, float]]:
    project, shape, included = model.host.project, model.grid.shape, block.included
    if not (included and "(BINARY)" in words_before_remark(included)):
        return [(model.grid.node_in(line), line.number(len(shape))) for line in project.lines_of(block)]
    # A binary record is the cell's numbers, the value, and any auxiliary values.
    named = project.settings(file).get("AUXILIARY") or project.settings(file).get("AUX")
    layout = np.dtype([("cell", "<i4", (len(shape),)), ("values", "<f8", (len(named.words) if named else 1,))])
    content = project.opened(included).content
    records = np.frombuffer(content, layout, len(content) // layout.itemsize)
    if len(content) % layout.itemsize or ((records["cell"] < 1) | (records["cell"] > shape)).any():
        raise included.fault("the binary file does not hold a list of this grid's cells; write it again")
    nodes = np.ravel_multi_index((records["cell"] - 1).T, shape)
    return list(zip(nodes.tolist(), records["values"][:, 0].tolist(), strict=True))
