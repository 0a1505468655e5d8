"""Add observations, their instruction file and one model command to a control file of the user's own."""

import re
from pathlib import Path

import pandas as pd

from .control import load_control, quiet_pyemu

_CONTROL_DATA, _GROUPS, _DATA = "control data", "observation groups", "observation data"
_COMMANDS, _FILES = "model command line", "model input/output"


def add_observations(file: Path, added: pd.DataFrame, instructions: str, output: str, command: str) -> None:
    """`added` has `obsval`, `weight` and `obgnme` by name. `command` replaces all others."""
    # Latin-1 hands back every byte as it came.
    lines = file.read_bytes().decode("latin-1").removesuffix("\n").split("\n")
    sections = _sections(lines)
    if {_CONTROL_DATA, _GROUPS, _DATA, _COMMANDS, _FILES} <= set(sections):
        file.write_bytes(_classic(lines, sections, added, f"{instructions} {output}", command).encode("latin-1"))
        return
    pst = load_control(file)
    new = added.assign(obsnme=added.index)
    if "standard_deviation" in pst.observation_data:
        new["standard_deviation"] = 1 / new["weight"].where(new["weight"] > 0)
    pst.observation_data = pd.concat([pst.observation_data, new])
    pair = pd.DataFrame({"pest_file": instructions, "model_file": output}, [instructions])
    pst.model_output_data = pd.concat([pst.model_output_data, pair])
    pst.model_command = [command]
    with quiet_pyemu():
        pst.write(str(file), version=2)


def _sections(lines: list[str]) -> dict[str, list[int]]:
    """By title, the index of a section's heading and those of its data. Comments and PEST++ options are not data."""
    sections: dict[str, list[int]] = {}
    current: list[int] = []
    for i, line in enumerate(map(str.strip, lines)):
        if line.startswith("*"):
            current = sections.setdefault(" ".join(line[1:].partition("#")[0].lower().split()), [])
        if line and not line.startswith(("#", "++")):
            current.append(i)
    return sections


def _classic(lines: list[str], sections: dict[str, list[int]], added: pd.DataFrame, pair: str, command: str) -> str:
    """Edited as text: pyEMU would drop covariance files, most regularisation settings, and whole sections."""
    end = "\r\n" if lines[0].endswith("\r") else "\n"
    edited = [[line.removesuffix("\r")] for line in lines]
    known = {lines[i].split()[0].lower() for i in sections[_GROUPS][1:]}
    groups = [group for group in added["obgnme"].unique() if group not in known]

    # NPAR NOBS NPARGP NPRIOR NOBSGP, and then NTPLFLE NINSFLE PRECIS DPOINT [NUMCOM ...]
    counts, files = (edited[i] for i in sections[_CONTROL_DATA][2:4])
    counts[0] = _raised(_raised(counts[0], 1, len(added)), 4, len(groups))
    files[0] = re.sub(r"^(\s*(?:\S+\s+){4})\d+", r"\g<1>1", _raised(files[0], 1, 1))

    edited[sections[_GROUPS][-1]] += groups
    edited[sections[_DATA][-1]] += [
        f"{row.Index:20} {row.obsval:.12e} {row.weight:.12e} {row.obgnme}" for row in added.itertuples()
    ]
    edited[sections[_FILES][-1]].append(pair)
    heading, *commands = sections[_COMMANDS]
    edited[heading].append(command)
    for i in commands:
        edited[i] = []
    return "".join(line + end for part in edited for line in part)


def _raised(line: str, position: int, amount: int) -> str:
    word = list(re.finditer(r"\S+", line))[position]
    return f"{line[: word.start()]}{int(word[0]) + amount}{line[word.end() :]}"
