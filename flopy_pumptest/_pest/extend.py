"""Add a test's observations to a PEST set-up of the user's own."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import InputError
from .._core.findings import Finding
from .._core.output import json_text
from .._engines.survey import Survey
from .._site.toml_io import site_text_without_tables
from . import control, files, names
from .control_edit import add_observations
from .ensembles import extend_ensembles
from .model_run import run_folder
from .own_setup import limit_findings
from .reach import reach_findings

FOLDER, _RUN_ALL = "pumptest_test", "run_all.py"
# Classic PEST takes several model commands as alternatives, where PEST++ runs them in turn. One suits both.
_SCRIPT = '''\
"""PEST's model command: the set-up's own commands in turn, and then the pumping test. It stops at a failure."""
import os
import subprocess
import sys

COMMANDS = {commands!a}

here = os.path.dirname(os.path.abspath(__file__))
if os.path.exists(os.path.join(here, {output!a})):
    os.remove(os.path.join(here, {output!a}))
for command in COMMANDS:
    if os.name == "nt":
        # Windows' shell takes a slash in a program's path for the start of an option.
        program, space, arguments = command.partition(" ")
        command = program.replace("/", os.sep) + space + arguments
    status = subprocess.call(command, shell=True, cwd=os.path.dirname(here))
    if status:
        sys.exit("'%s' ended with exit status %d." % (command, status))
if "--without-test" not in sys.argv:
    sys.exit(subprocess.call([sys.executable, os.path.join(here, "forward_run.py")]))
'''


def extend(
    pst: Any, file: Path, model: str, survey: Survey, observed: np.ndarray, weights: np.ndarray, timeout: float | None
) -> list[Finding]:
    """In a copy of the user's set-up, run the test in the model as PEST has just set it. `pst` is `file` as it was."""
    own = file.parent / FOLDER
    labels = [f"pt{name[1:]}"[:20] for name in names.observation_names(survey)]
    if own.exists() or set(labels) & set(pst.obs_names):
        raise InputError("this set-up already has a test added; start from the original, with all tests in one site")
    groups = [f"pt_{group}" for group in names.observation_groups(survey)]
    short = names.short_names(dict.fromkeys(groups))
    added = pd.DataFrame({"obsval": observed, "weight": weights, "obgnme": [short[group] for group in groups]}, labels)
    extend_ensembles(file.parent, pst, added)
    own.mkdir()
    texts = {
        files.SITE: site_text_without_tables(survey.site, folder=f"../{model}"),
        **names.observation_files(survey, labels),
        files.SETTINGS: json_text({"format": 1, "engine": "mf6", "density": 1.0, "timeout": timeout, "parameters": {}}),
        files.INPUT: "",
        "forward_run.py": control.forward_script(),
        _RUN_ALL: _SCRIPT.format(commands=[_unquoted(line) for line in pst.model_command], output=files.OUTPUT),
        "simulated.ins": control.instructions(labels),
    }
    for name, text in texts.items():
        (own / name).write_bytes(text.encode())
    run_folder(own)
    command = f"{control.python_command()} {FOLDER}/{_RUN_ALL}"
    add_observations(file, added, f"{FOLDER}/simulated.ins", f"{FOLDER}/{files.OUTPUT}", command)
    return [*reach_findings(own / _RUN_ALL, pst, weights, timeout), *limit_findings(pst, int(np.sum(weights > 0)))]


def _unquoted(command: str) -> str:
    """PEST allows quotes round a whole command, which a shell would take for one long name."""
    whole = re.fullmatch(r"""(["'])([^"']*)\1""", command)
    return whole[2] if whole and not Path(whole[2]).is_file() else command
