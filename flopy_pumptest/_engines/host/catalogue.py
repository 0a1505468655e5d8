"""Every model, package and option of MODFLOW 6, with what becomes of it when a test is put in its project.

- HANDLED: pumptest reads it and allows for it.
- HARMLESS: it stays in force, and MODFLOW applies it alike in the runs with and without the test.
- REFUSED, with the reason.

What is in none of these is refused too, since it might change the drawdown without a word.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from ..._core.errors import UnsupportedError
from ..._readings.mf6_references import SIMULATION
from ..._readings.mf6_syntax import Line, printable
from ..mf6.project import Project


@dataclass(frozen=True)
class Entry:
    """A kind of file and its options, parted by blanks. With `memory`, it holds a state that the heads do not give."""

    handled: str = ""
    harmless: str = ""
    memory: bool = False

    def knows(self, option: str) -> bool:
        return option in f"{self.handled} {self.harmless} {_PRINTING}".split()


_PRINTING = "PRINT_INPUT PRINT_FLOWS SAVE_FLOWS EXPORT_ARRAY_ASCII EXPORT_ARRAY_NETCDF"
_STRESS = "AUX AUXILIARY AUXMULTNAME BOUNDNAMES OBS6 MOVER"
_ADVANCED = f"{_STRESS} BUDGET BUDGETCSV PACKAGE_CONVERGENCE"
_SERIES = "TS6 TAS6"
_LISTS = f"{_SERIES} READASARRAYS READARRAYGRID"
_GRID = Entry("LENGTH_UNITS XORIGIN YORIGIN ANGROT", "NOGRB GRB6 NCF6 CRS VERTICAL_OFFSET_TOLERANCE")

SIMULATION_FILES = {
    "SIM": Entry("CONTINUE", "NOCHECK MEMORY_PRINT_OPTION PROFILE_OPTION MAXERRORS HPC6"),
    "TDIS6": Entry("TIME_UNITS ATS6", "START_DATE_TIME"),
    "IMS6": Entry(
        "COMPLEXITY",
        "PRINT_OPTION CSV_OUTPUT CSV_OUTER_OUTPUT CSV_INNER_OUTPUT NO_PTC ATS_OUTER_MAXIMUM_FRACTION DEV_PTC "
        "DEV_PTC_DEL0 DEV_PTC_EXPONENT DEV_PTC_OPTION DEV_PTC_OUTPUT DEV_PTC_THRESHOLD",
    ),
    "GWF6": Entry("LIST", "NEWTON NETCDF_MESH2D NETCDF_STRUCTURED"),
    "GWF6-GWF6": Entry(
        harmless="AUX AUXILIARY BOUNDNAMES CELL_AVERAGING VARIABLECV NEWTON XT3D GNC6 MVR6 OBS6 DEV_INTERFACEMODEL_ON"
    ),
}
PACKAGES = {
    "DIS6": _GRID,
    "DISV6": _GRID,
    "DISU6": _GRID,
    "IC6": Entry(),
    "OC6": Entry("HEAD BUDGET BUDGETCSV"),
    "OBS6": Entry("DIGITS", "PRECISION"),
    "NPF6": Entry(
        "K22OVERK K33OVERK THICKSTRT XT3D TVK6",
        "ALTERNATIVE_CELL_AVERAGING VARIABLECV PERCHED REWET HIGHEST_CELL_SATURATION SAVE_SPECIFIC_DISCHARGE "
        "SAVE_SATURATION DEV_NO_NEWTON DEV_OMEGA DEV_MODFLOWUSG_UPSTREAM_WEIGHTED_SATURATION "
        "DEV_MODFLOWNWT_UPSTREAM_WEIGHTING DEV_MINIMUM_SATURATED_THICKNESS",
    ),
    "STO6": Entry(
        "STORAGECOEFFICIENT SS_CONFINED_ONLY TVS6", "DEV_ORIGINAL_SPECIFIC_STORAGE DEV_OLDSTORAGEFORMULATION"
    ),
    "HFB6": Entry(),
    "GNC6": Entry(harmless="EXPLICIT I2KN"),
    "CHD6": Entry(_LISTS, f"{_STRESS} DEV_NO_NEWTON"),
    "WEL6": Entry(
        _LISTS, f"{_STRESS} AUTO_FLOW_REDUCE AUTO_FLOW_REDUCE_CSV AUTO_FLOW_REDUCE_AUXNAME FLOW_REDUCTION_LENGTH"
    ),
    "DRN6": Entry(_LISTS, f"{_STRESS} AUXDEPTHNAME DEV_CUBIC_SCALING"),
    "RIV6": Entry(_LISTS, _STRESS),
    "GHB6": Entry(_LISTS, _STRESS),
    "RCH6": Entry(_LISTS, f"{_STRESS} FIXED_CELL"),
    "EVT6": Entry(_LISTS, f"{_STRESS} FIXED_CELL SURF_RATE_SPECIFIED"),
    "MVR6": Entry(harmless="MODELNAMES BUDGET BUDGETCSV"),
    "SFR6": Entry(
        f"{_SERIES} STORAGE",
        f"{_ADVANCED} PRINT_STAGE STAGE MAXIMUM_PICARD_ITERATIONS MAXIMUM_ITERATIONS MAXIMUM_DEPTH_CHANGE "
        "UNIT_CONVERSION LENGTH_CONVERSION TIME_CONVERSION ATS_COURANT DEV_NO_CHECK DEV_NO_FINAL_CHECK "
        "DEV_STORAGE_WEIGHT",
    ),
    "MAW6": Entry(
        _SERIES,
        f"{_ADVANCED} PRINT_HEAD HEAD NO_WELL_STORAGE FLOW_CORRECTION FLOWING_WELLS SHUTDOWN_THETA SHUTDOWN_KAPPA "
        "MAW_FLOW_REDUCE_CSV NON_VERTICAL_WELLS DEV_PEACEMAN_EFFECTIVE_RADIUS",
        memory=True,
    ),
    "LAK6": Entry(
        _SERIES,
        f"{_ADVANCED} PRINT_STAGE STAGE SURFDEP MAXIMUM_ITERATIONS MAXIMUM_STAGE_CHANGE TIME_CONVERSION "
        "LENGTH_CONVERSION DEV_GROUNDWATER_HEAD_CONDUCTANCE DEV_MAXIMUM_OUTLET_DEPTH DEV_MAXIMUM_PERCENT_DIFFERENCE "
        "IMPLICIT DEV_FORCE_FALLBACK DEV_NO_FINAL_CHECK",
        memory=True,
    ),
    "UZF6": Entry(
        _SERIES,
        f"{_ADVANCED} WATER_CONTENT SIMULATE_ET LINEAR_GWET SQUARE_GWET SIMULATE_GWSEEP UNSAT_ETWC UNSAT_ETAE "
        "DEV_NO_FINAL_CHECK",
        memory=True,
    ),
    "CSUB6": Entry(
        f"{_SERIES} GAMMAW BETA COMPRESSION_INDICES",
        "BOUNDNAMES OBS6 HEAD_BASED INITIAL_PRECONSOLIDATION_HEAD NDELAYCELLS UPDATE_MATERIAL_PROPERTIES CELL_FRACTION "
        "SPECIFIED_INITIAL_INTERBED_STATE SPECIFIED_INITIAL_PRECONSOLIDATION_STRESS SPECIFIED_INITIAL_DELAY_HEAD "
        "EFFECTIVE_STRESS_LAG STRAIN_CSV_INTERBED STRAIN_CSV_COARSE COMPACTION COMPACTION_ELASTIC COMPACTION_INELASTIC "
        "COMPACTION_INTERBED COMPACTION_COARSE ZDISPLACEMENT PACKAGE_CONVERGENCE DEV_NO_FINAL_CHECK "
        "ELASTIC_INELASTIC_SMOOTHING STRICT_EFFECTIVE_STRESS",
        memory=True,
    ),
    "BUY6": Entry(harmless="HHFORMULATION_RHS DENSEREF DENSITY DEV_EFH_FORMULATION", memory=True),
}
# These make a package remember: THICKSTRT takes thickness from the starting heads, and the others change with time.
OPTIONS_WITH_MEMORY = {"THICKSTRT", "TVK6", "TVS6", "STORAGE"}
AS_ARRAYS = {"READASARRAYS", "READARRAYGRID"}
# Transport of solutes, heat and particles follows the flow, and acts on it only through BUY and VSC.
PASSENGERS = ("GWT6", "GWE6", "PRT6")
_SURFACE_WATER = "surface flow is solved with the groundwater, on steps that a test would change"
REFUSED = {
    "API6": "its flows come from another program, which would not run",
    "VSC6": "it changes K with viscosity, which the correction near the well cannot know",
    "NETCDF": "input in NetCDF files is not read",
    **dict.fromkeys(("CHF6", "OLF6", "SWF6"), _SURFACE_WATER),
}
_UNKNOWN = "this release of pumptest does not know it, and it might change the drawdown"


def refuse_unsupported(project: Project, flow_models: list[str]) -> None:
    """`flow_models` are those that the test reaches."""
    faults = [
        f"{printable(line.file.name)}: {what} is not supported: {REFUSED.get(line.key, _UNKNOWN)}; "
        "remove it from a copy of the host"
        for line, what in _unsupported(project, flow_models)
    ]
    if faults:
        raise UnsupportedError(*dict.fromkeys(faults))


def _unsupported(project: Project, flow_models: list[str]) -> Iterator[tuple[Line, str]]:
    files = [(SIMULATION, SIMULATION_FILES["SIM"]), (project.timing, SIMULATION_FILES["TDIS6"])]
    for model in project.models:
        if model.name in flow_models:
            files.append((model.file, SIMULATION_FILES["GWF6"]))
        elif model.kind not in ("GWF6", *PASSENGERS):
            yield model.line, f"the model type {model.kind}"
    for joint in (*project.listed(SIMULATION, "exchanges"), *project.listed(SIMULATION, "solutiongroup")):
        if set(joint.names) & set(flow_models) and not joint.kind.endswith(PASSENGERS):
            if joint.kind in SIMULATION_FILES:
                files.append((joint.file, SIMULATION_FILES[joint.kind]))
            else:
                yield joint.line, joint.kind
    for package in (package for model in flow_models for package in project.packages(model)):
        if package.kind in PACKAGES:
            files.append((package.file, PACKAGES[package.kind]))
        else:
            yield package.line, f"the package {package.kind}"
    for name, entry in files:
        for option, line in project.settings(name).items():
            if not entry.knows(option):
                yield line, f"the option {option}"


def has_memory(project: Project, model: str) -> bool:
    """Whether a model's state at one time is more than its heads."""
    for package in project.packages(model):
        options = project.settings(package.file).keys()
        if PACKAGES[package.kind].memory or options & OPTIONS_WITH_MEMORY:
            return True
        # What a later block of arrays does to a series or a multiplier of an earlier one differs between releases.
        if options & AS_ARRAYS and options & {"TAS6", "AUXMULTNAME"} and len(project.periods(package.file)) > 1:
            return True
    return False
