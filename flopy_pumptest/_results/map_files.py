"""Maps in the formats of other programs."""

import numpy as np
import pandas as pd


def ascii_grid(table: pd.DataFrame, column: str) -> str:
    """A column of a table of square cells in the ESRI format that any GIS opens."""
    grid = table.pivot(index="y", columns="x", values=column).iloc[::-1]
    cell = (grid.columns[-1] - grid.columns[0]) / (grid.shape[1] - 1)
    header = {"ncols": grid.shape[1], "nrows": grid.shape[0], "xllcorner": grid.columns[0] - cell / 2}
    header |= {"yllcorner": grid.index[-1] - cell / 2, "cellsize": cell, "NODATA_value": -9999}
    body = grid.to_csv(sep=" ", header=False, index=False, float_format="%.6e", lineterminator="\n")
    return "".join(f"{key} {value:.12g}\n" for key, value in header.items()) + body


def vtk_text(table: pd.DataFrame) -> str:
    """Cells in three dimensions, in VTK's legacy format. FloPy's export would need VTK itself to be installed."""
    lines = ["# vtk DataFile Version 3.0", "Hydraulic tomography", "ASCII", "DATASET RECTILINEAR_GRID"]
    centres = {axis: np.unique(table[axis]) for axis in "xyz"}
    lines.append("DIMENSIONS " + " ".join(str(len(along) + 1) for along in centres.values()))
    for axis, along in centres.items():
        half = (along[1] - along[0]) / 2
        faces = np.append(along - half, along[-1] + half)
        lines += [f"{axis.upper()}_COORDINATES {len(faces)} double", " ".join(f"{face:.12g}" for face in faces)]
    # In VTK x runs fastest, then y, then z, and all of them rise.
    ordered = table.sort_values(["z", "y", "x"]).drop(columns=list(centres))
    lines += [f"CELL_DATA {len(table)}", f"FIELD cells {ordered.shape[1]}"]
    for name, values in ordered.items():
        lines += [f"{name} 1 {len(table)} double", *(f"{value:.6e}" for value in values)]
    return "\n".join(lines) + "\n"
