"""A PEST set-up of the user's own: what keeps readings from joining it, and its copy."""

import shutil
import stat
from pathlib import Path
from typing import Any

from .._core.errors import InputError
from .._core.findings import Finding
from .._core.output import folder_files, write_folder
from .control import load_control, named_file, options_of
from .ensembles import ENSEMBLES

_EARLIER_RUNS = "holds results of earlier runs, which lack the new readings; remove the option, and start afresh"
_BY_HAND = "must also cover the new readings, and only you can say how; remove the option, and restore it in the copy"
_BY_HAND += " once its file covers them (their names begin with 'pt')"
# PEST++ options whose files list observations, under all their names. With these it would stop, or ignore new ones.
_REFUSED = {
    **dict.fromkeys(("ies_restart_observation_ensemble", "ies_restart_obs_en", "sqp_restart_obs_en"), _EARLIER_RUNS),
    **dict.fromkeys(("base_jacobian", "base_jacobian_filename", "hotstart_resfile"), _EARLIER_RUNS),
    **dict.fromkeys(("opt_obs_stack", "mou_obs_population_restart_file"), _EARLIER_RUNS),
    **dict.fromkeys(("obscov", "observation_covariance", "obscov_filename"), _BY_HAND),
    **dict.fromkeys(("ies_localizer", "ies_phi_factor_file"), _BY_HAND),
    **dict.fromkeys(("da_observation_cycle_table", "da_weight_cycle_table"), _BY_HAND),
}


def refuse_overlap(source: Path, target: Path) -> None:
    own, new = source.parent.resolve(), target.resolve()
    if _within(new, own) or _within(own, new):
        raise InputError(
            f"this folder is, holds or lies in your set-up ({own}), which is never changed; choose one beside it",
            source=str(target),
        )


def _within(inner: Path, outer: Path) -> bool:
    """By identity, since a file system may take two spellings for one folder."""
    return outer.exists() and any(path.exists() and path.samefile(outer) for path in (inner, *inner.parents))


def read_setup(source: Path) -> Any:
    """The user's `pyemu.Pst`, if readings can join it."""
    try:
        pst = load_control(source)
    except Exception as error:  # pyEMU raises bare exceptions.
        raise InputError(f"pyEMU cannot read it ({error}); correct the control file", source=str(source)) from None
    options, home = options_of(pst), source.parent.absolute()
    faults = [f"{name}: {options[name]} {reason}" for name, reason in _REFUSED.items() if name in options]
    if (pst.parameter_data["dercom"].astype(float) > 1).any():
        faults.append("DERCOM: the model commands are alternatives, and the test can follow only one; keep one")
    if int(pst.control_data.jacfile):
        faults.append("JACFILE: your model's own derivatives lack the new readings; set it to 0")
    written = [("model input file", name) for name in pst.input_files]
    ensembles = [(option, options[option]) for option in ENSEMBLES if option in options]
    for what, name in (*written, *ensembles):
        relative = named_file(Path(), name)
        if relative.anchor or ":" in str(relative) or ".." in relative.parts:
            faults.append(f"{what}: the copy would share {name} with your set-up; give a path inside the folder")
        elif what in ENSEMBLES and not (home / relative).is_file():
            faults.append(f"{what}: there is no file {name}; restore it, or remove the option")
    if faults:
        raise InputError(*faults, source=str(source))
    return pst


def limit_findings(pst: Any, added: int) -> list[Finding]:
    """Limits on the objective function were chosen for fewer observations."""
    limits = ["PHIMLIM and PHIMACCEPT"] if str(pst.control_data.pestmode).lower().startswith("regul") else []
    limits += ["ies_bad_phi"] if "ies_bad_phi" in options_of(pst) else []
    message = f"Even when they fit, the new readings add about {added} to the objective function. Review"
    return [Finding("phi_limit_unchanged", f"{message} {limit}.") for limit in limits]


def copy_setup(folder: Path, copy: Path) -> Path:
    """A copy that we may write to, without hidden files such as those of version control."""
    try:
        shutil.copytree(folder, copy, ignore=shutil.ignore_patterns(".*"))
    except OSError as error:
        raise InputError(f"cannot be copied ({error}); remove or repair that file", source=str(folder)) from None
    for path in (copy, *copy.rglob("*")):
        path.chmod(path.stat().st_mode | stat.S_IWUSR)
    return copy


def deliver(copy: Path, target: Path) -> None:
    """With its scripts still executable, and with its empty folders, which a model may need for its output."""
    write_folder(target, folder_files(copy))
    for path in sorted(copy.rglob("*")):
        there = target / path.relative_to(copy)
        if path.is_file():
            shutil.copymode(path, there)
        elif there.is_file():
            raise InputError("a file stands in the way of this folder; move it", source=str(there))
        else:
            there.mkdir(exist_ok=True)
