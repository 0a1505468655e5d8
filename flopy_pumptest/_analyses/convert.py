"""Legacy pumping-test models to site files."""

import math
import os
from pathlib import Path

from .._core.errors import InputError, UnsupportedError
from .._core.findings import warning_texts
from .._legacy.draft import Hints
from .._legacy.formats import read_draft
from .._legacy.trial import old_against_new, site_of
from .._readings.text import read_bytes
from .._results.conversion import Conversion, make_conversion


def convert(
    path: str | os.PathLike[str],
    folder: str | os.PathLike[str] | None = None,
    *,
    length_unit: str | None = None,
    time_unit: str | None = None,
    accept_loss: bool = False,
    old_output: str | os.PathLike[str] | None = None,
    inner_radius: float | None = None,
    angle: float = 360.0,
) -> Conversion:
    """Convert WTAQ input, an MLU file, a welltestpy campaign or an axisymmetric MODFLOW model to a site.

    Parameters
    ----------
    path : path
        The file, which is recognised by its content. For a MODFLOW model, its name file or its folder.
    folder : path, optional
        Where to save the conversion: site.toml, its readings and conversion.html.
    length_unit, time_unit : str, optional
        Needed where the file states none. They override any that it does state.
    accept_loss : bool
        Convert even though a site cannot hold some of the old model's physics.
    old_output : path, optional
        The old program's drawdown or heads, to compare with. By default they are looked for beside the file.
    inner_radius : float, optional
        Where an axisymmetric model's first column begins [length]. By default it is found from the conductivities.
    angle : float
        Of an axisymmetric model's wedge [degrees].

    Returns
    -------
    Conversion

    Raises
    ------
    UnsupportedError
        If physics would be lost, and that is not accepted.

    Examples
    --------
    >>> conversion = pt.convert("example_models/legacy/old.nam", "converted")
    >>> pt.load("converted/site.toml").values == conversion.site.values
    True
    """
    if not 0 < angle <= 360 or not 0 <= (inner_radius or 0) < math.inf:
        raise InputError("the angle must be above 0 and at most 360 degrees, and the inner radius not negative")
    output = None
    if old_output is not None:
        output = Path(old_output)
        # Readers pass over output that they cannot open, but a wrong path is the user's to know of.
        read_bytes(output)
    hints = Hints(
        length_unit=length_unit, time_unit=time_unit, old_output=output, inner_radius=inner_radius, angle=angle
    )
    draft = read_draft(Path(path), hints)
    if draft.lost and not accept_loss:
        lost = " ".join(warning_texts(draft.lost))
        raise UnsupportedError(f"{lost} To convert without that, add --accept-loss.", source=draft.source)
    site = site_of(draft)
    conversion = make_conversion(site, draft, old_against_new(site, draft), source=Path(path).name)
    if folder is not None:
        conversion.save(folder)
    return conversion
