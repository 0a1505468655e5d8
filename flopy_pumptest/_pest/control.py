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
from .resident import ADDRESS, KEY

CONTROL = "pumptest.pst"
# The width of a value in a template: room for every digit of a double.
_FIELD = 24
_SCRIPT = '''\
"""PEST's forward run. It uses whichever Python starts it, or else the one that wrote this folder."""
import os
import sys

here = os.path.dirname(os.path.abspath(__file__))
if os.path.exists(os.path.join(here, {output!a})):
    os.remove(os.path.join(here, {output!a}))

# While pumptest itself runs PEST++, it makes the runs too, which saves loading the libraries for each.
if os.environ.get({address!a}):
    from multiprocessing import AuthenticationError
    from multiprocessing.connection import Client

    try:
        with Client(os.environ[{address!a}], authkey=os.environ[{key!a}].encode()) as pipe:
            pipe.send_bytes(os.fsencode(here))
            answer, _, reason = pipe.recv_bytes().decode().partition(" ")
        sys.exit(0 if answer == "done" else reason)
    except (OSError, EOFError, KeyError, ValueError, AuthenticationError):
        pass  # Nothing answers for this folder, so the run is made here.

python, modflow = {python!a}, {modflow!a}
if os.path.isfile(modflow):
    os.environ.setdefault("PUMPTEST_MF6", modflow)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
try:
    from flopy_pumptest.pest_forward import main
except ImportError:
    if "--again" in sys.argv or not os.path.isfile(python):
        sys.exit("flopy_pumptest is not installed for " + sys.executable + "; activate its environment")
    import subprocess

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
    modflow = str(programs.find("mf6") or "")
    return _SCRIPT.format(python=sys.executable, modflow=modflow, output=OUTPUT, address=ADDRESS, key=KEY)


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


def fill_templates(folder: Path, pst: Any) -> None:
    """As `Pst.write_input_files`, without the pool of processes that it starts each time."""
    table = pst.parameter_data
    values = (table["parval1"] * table["scale"] + table["offset"]).to_dict()
    with quiet_pyemu() as pyemu:
        for pair in zip(pst.template_files, pst.input_files, strict=True):
            pyemu.pst_utils.write_to_template(values, *(str(named_file(folder, name)) for name in pair))


def named_file(folder: Path, name: object) -> Path:
    """A file as a control file names it, perhaps in quotes or as on Windows."""
    return folder / str(name).strip(" \"'").replace("\\", "/")


def options_of(pst: Any) -> dict[str, str]:
    """The PEST++ options that have a value. Their names may be in either case."""
    given = {key.strip().lower(): str(value).strip() for key, value in pst.pestpp_options.items()}
    return {key: value for key, value in given.items() if value}


def amend(folder: Path, iterations: int | None = None, **options: Any) -> None:
    pst = load_control(folder / CONTROL)
    if iterations is not None:
        pst.control_data.noptmax = iterations
    pst.pestpp_options.update(options)
    with quiet_pyemu():
        pst.write(str(folder / CONTROL), version=1)
