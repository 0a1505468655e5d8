"""Try the installed dependencies, which `run` makes the lowest declared: every --help, and a report on each engine."""

import tempfile
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version
from typer.main import get_command
from typer.testing import CliRunner

from flopy_pumptest._cli import app

SITE = Path(__file__).parents[1] / "example_models" / "cooper" / "site.toml"


def pumptest(*arguments: str, exit_code: int = 0) -> str:
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    if done.exit_code != exit_code:
        raise SystemExit(f"pumptest {' '.join(arguments)} failed on the lowest versions:\n{done.output}")
    return done.output


# A floor that another package forbids is never tried, and so promises what nobody has checked.
for needed in map(Requirement, metadata.requires("flopy_pumptest")):
    if not needed.marker:
        floor = next(limit.version for limit in needed.specifier if limit.operator == ">=")
        if Version(installed := metadata.version(needed.name)) != Version(floor):
            raise SystemExit(f"pyproject.toml has {needed}, but the lowest that installs is {installed}; declare that")

for command in ([], *([name] for name in get_command(app).commands)):
    if "Usage:" not in pumptest(*command, "--help"):
        raise SystemExit(f"pumptest {' '.join(command)} --help shows no usage on the lowest versions")

# Some pairs of typer and click let a missing argument through.
pumptest("fit", exit_code=2)

for engine in ("analytic", "mf6"):
    with tempfile.TemporaryDirectory() as out:
        pumptest("fit", str(SITE), "--engine", engine, "--out", out)
        if "<img" not in Path(out, "report.html").read_text(encoding="utf-8"):
            raise SystemExit(f"the report of the {engine} engine has no plot on the lowest versions")
