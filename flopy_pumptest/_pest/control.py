"""Control, template and instruction files, for any set of parameters and observations."""

import contextlib
import io
import shutil
import sys
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .._core import programs
from .files import INPUT, OUTPUT

CONTROL = "pumptest.pst"
# The width of a value in a template: room for every digit of a double.
_FIELD = 24
_SCRIPT = '''\
"""PEST's forward run. It uses whichever Python starts it, or else the one that wrote this folder."""
import os
import subprocess
import sys

here = os.path.dirname(os.path.abspath(__file__))
python, modflow = {python!a}, {modflow!a}
if os.path.isfile(modflow):
    os.environ.setdefault("PUMPTEST_MF6", modflow)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
try:
    from flopy_pumptest.pest_forward import main
except ImportError:
    if "--again" in sys.argv or not os.path.isfile(python):
        sys.exit("flopy_pumptest is not installed for " + sys.executable + "; activate its environment")
    sys.exit(subprocess.call([python, os.path.join(here, "forward_run.py"), "--again"]))
main(here)
'''


@contextlib.contextmanager
def quiet_pyemu() -> Iterator[Any]:
    """pyEMU, without its printing and its warnings."""
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import pyemu

        yield pyemu


def python_command() -> str:
    """A bare name, so that the folder works on other computers and from paths with spaces."""
    if sys.platform != "win32" and shutil.which("python3") and not shutil.which("python"):
        return "python3"
    return "python"


def forward_script() -> str:
    return _SCRIPT.format(python=sys.executable, modflow=str(programs.find("mf6") or ""))


def instructions(names: list[str]) -> str:
    return "pif ~\n" + "".join(f"l1 w !{name}!\n" for name in names)


def new_control(parameters: pd.DataFrame, observations: pd.DataFrame) -> Any:
    """A `pyemu.Pst` from tables indexed by name, with PEST's own column names."""
    with quiet_pyemu() as pyemu:
        pst = pyemu.Pst.from_par_obs_names(list(parameters.index), list(observations.index))
        for table, given in ((pst.parameter_data, parameters), (pst.observation_data, observations)):
            for column in given:
                table[column] = given[column].reindex(table.index)
        pst.rectify_pgroups()
    return pst


def write_control(folder: Path, pst: Any, options: Mapping[str, Any]) -> None:
    """Write the control file, with one template for all parameters and one instruction file for all observations."""
    values = pst.parameter_data["parval1"] * pst.parameter_data["scale"] + pst.parameter_data["offset"]
    texts = {
        "parameters.tpl": "ptf ~\n" + "".join(f"{name} ~{name:^{_FIELD}}~\n" for name in pst.par_names),
        INPUT: "".join(f"{name} {value:.15e}\n" for name, value in values.items()),
        "simulated.ins": instructions(pst.obs_names),
        "forward_run.py": forward_script(),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="ascii")
    pst.model_input_data = pd.DataFrame({"pest_file": ["parameters.tpl"], "model_file": [INPUT]})
    pst.model_output_data = pd.DataFrame({"pest_file": ["simulated.ins"], "model_file": [OUTPUT]})
    pst.model_command = [f"{python_command()} forward_run.py"]
    pst.pestpp_options.update(options)
    with quiet_pyemu():
        pst.write(str(folder / CONTROL), version=1)


def load_control(path: Path) -> Any:
    with quiet_pyemu() as pyemu:
        return pyemu.Pst(str(path))


def set_iterations(folder: Path, count: int) -> None:
    pst = load_control(folder / CONTROL)
    pst.control_data.noptmax = count
    with quiet_pyemu():
        pst.write(str(folder / CONTROL), version=1)
