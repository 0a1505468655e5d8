"""The names of parameters and derived values, in words."""

from .._site.access import parameters_of
from .._site.parameters import Parameter
from .._site.site import Site

# Parameters of [aquifer], and values derived from them.
_OF_AQUIFER = {
    "T": "Transmissivity",
    "S": "Storativity",
    "c": "Hydraulic resistance of the aquitard",
    "S_aquitard": "Storativity of the aquitard",
    "S_matrix": "Storativity of the matrix blocks",
    "Sy": "Specific yield",
    "sy": "Specific yield",
    "kz_kr": "Ratio of vertical to horizontal conductivity",
    "thickness": "Thickness of the aquifer",
    "outer_radius": "Radius of the outer boundary",
    "drainage": "Drainage rate constant",
    "dimension": "Flow dimension",
    "anisotropy": "Ratio of largest to smallest horizontal conductivity",
    "bearing": "Bearing of the largest conductivity",
    "K": "Horizontal hydraulic conductivity",
    "Kz": "Vertical hydraulic conductivity",
    "Ss": "Specific storage",
    "T_max": "Largest directional transmissivity",
    "T_min": "Smallest directional transmissivity",
    "B": "Leakage factor",
    "K_aquitard": "Vertical hydraulic conductivity of the aquitard",
    "psi": "Aquitard storage parameter",
}
# Where a model gives a key another meaning.
_IN_MODEL = {
    "double_porosity": {
        "T": "Transmissivity of the fractures",
        "S": "Storativity of the fractures",
        "c": "Resistance between fractures and matrix blocks",
        "K": "Hydraulic conductivity of the fractures",
        "Ss": "Specific storage of the fractures",
    },
    "barker": {"K": "Hydraulic conductivity of the fractures", "Ss": "Specific storage of the fractures"},
}
# Of a layer, a zone, a well or a boundary, whose name fills the braces.
_OF_PART = {
    "kh": "Horizontal hydraulic conductivity of {}",
    "kv": "Vertical hydraulic conductivity of {}",
    "ss": "Specific storage of {}",
    "resistance": "Hydraulic resistance below {}",
    "T": "Transmissivity of {}",
    "S": "Storativity of {}",
    "c": "Hydraulic resistance of {}",
    "kh_factor": "Factor on the horizontal conductivity of zone {}",
    "kv_factor": "Factor on the vertical conductivity of zone {}",
    "ss_factor": "Factor on the specific storage of zone {}",
    "sy_factor": "Factor on the specific yield of zone {}",
    "radius": "Radius of {}",
    "casing_radius": "Casing radius of {}",
    "skin": "Skin factor of {}",
    "well_loss": "Well-loss coefficient of {}",
    "water_column": "Effective length of the water column in {}",
    "compressibility": "Compressibility of the water shut in {}",
    "zone_radius": "Radius of the altered zone round {}",
    "zone_factor": "Factor on the conductivity of the altered zone round {}",
    "r_over_B": "Distance of {} over the leakage factor",
    "distance": "Distance to {}",
    "azimuth": "Direction to {}",
    "slug": "Initial displacement in {}",
    "offset": "Datum error of {}",
    "time_offset": "Clock error of {}",
}


def spelt_out(site: Site, name: str) -> str:
    """A parameter or a derived value in words, such as "Skin factor of PW". Any other name comes back as it is."""
    parameter = parameters_of(site).get(name)
    if parameter is None:
        # The name of a well or a layer may hold points, but a key does not.
        owner, _, key = name.rpartition(".")
    else:
        owner, key = _owner(site, parameter), parameter.key
    if owner:
        return _OF_PART[key].format(owner) if key in _OF_PART else name
    words = (_OF_AQUIFER | _IN_MODEL.get(site.aquifer.model, {})).get(key, name)
    if parameter is None:
        return words
    if key == "T" and "anisotropy" in parameters_of(site):
        return f"{words} (geometric mean)"
    # The entries of a list are numbered.
    return f"{words} {parameter.path[-1] + 1}" if isinstance(parameter.path[-1], int) else words


def _owner(site: Site, parameter: Parameter) -> str:
    """What it belongs to, as a sentence names that; empty for the aquifer."""
    table, place = parameter.path[:2]
    if table == "boundaries":
        boundary = site.boundaries[int(place)]
        return f"the {boundary.kind}" + (f" “{boundary.name}”" if boundary.name != boundary.kind else "")
    if table == "tests":
        test = f" (test “{site.tests[int(place)].name}”)" if len(site.tests) > 1 else ""
        return f"{parameter.path[-1]}{test}"
    return parameter.name.rpartition(".")[0]
