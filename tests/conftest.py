import os
import shutil

# Test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from support import SHARED

from flopy_pumptest._core import programs


def pytest_addoption(parser):
    parser.addoption(
        "--may-lack",
        action="append",
        default=[],
        choices=["shared", "chromium"],
        help="where CI=true, skip the tests that need this if it is missing, instead of failing them",
    )


def _require(present, what, excused=False):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" and not excused else pytest.skip)(f"{what} is missing")


@pytest.fixture(scope="session")
def shared(pytestconfig):
    _require(SHARED.is_dir(), "the folder ../shared", "shared" in pytestconfig.getoption("may_lack"))
    return SHARED


@pytest.fixture(scope="session")
def chromium(pytestconfig):
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    _require(found, "Chromium (`chromium` on PATH)", "chromium" in pytestconfig.getoption("may_lack"))
    return found


@pytest.fixture(scope="session")
def mf6():
    _require(programs.find("mf6"), "MODFLOW 6 (run `pumptest install`)")
    return programs.find("mf6")


@pytest.fixture(params=["analytic", "mf6"])
def engine(request):
    if request.param == "mf6":
        request.getfixturevalue("mf6")
    return request.param


@pytest.fixture
def no_programs(monkeypatch, tmp_path):
    """An environment in which neither MODFLOW 6 nor PEST++ can be found."""
    for name in ("HOME", "USERPROFILE", "LOCALAPPDATA", "XDG_DATA_HOME", "PATH"):
        monkeypatch.setenv(name, str(tmp_path / "empty"))
    for name in ("PUMPTEST_MF6", "PUMPTEST_PESTPP"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(programs, "install_folder", lambda: tmp_path / "empty" / "bin")


@pytest.fixture(scope="session")
def pestpp():
    if not (programs.find("pestpp-glm") and programs.find("pestpp-ies")):
        pytest.skip("PEST++ was not found, and no package index carries it; set PUMPTEST_PESTPP to its folder")
    return programs.find("pestpp-glm")


@pytest.fixture(scope="session")
def mfnwt(mf6):
    _require(programs.find("mfnwt"), "MODFLOW-NWT (run `pumptest install --nwt`)")
    return programs.find("mfnwt")
