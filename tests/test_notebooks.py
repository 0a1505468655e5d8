"""The notebooks run in a real kernel, beside a copy of the examples, and find what they say that they find."""

import json
import re
import shutil

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from support import EXAMPLES

from flopy_pumptest._core import programs


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a notebook, and return its outputs and the values of some expressions at its end."""
    folder = shutil.copytree(EXAMPLES, tmp_path / "example_models", ignore=shutil.ignore_patterns("output"))
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))

    def execute(name, figures, **expressions):
        notebook, before = nbformat.read(folder / f"{name}.ipynb", as_version=4), contents(folder)
        asked = ", ".join(f"{key!r}: {expression}" for key, expression in expressions.items())
        notebook.cells.append(nbformat.v4.new_code_cell(f"import json; print(json.dumps({{{asked}}}))"))
        # With no folders to search, the kernel is this Python, whatever else the user has registered.
        manager = AsyncKernelManager(ip="127.0.0.1", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        NotebookClient(notebook, manager, timeout=300).execute(cwd=str(folder), cleanup_kc=True)
        *outputs, answer = (output for cell in notebook.cells for output in cell.get("outputs", ()))
        said = "".join(output.text for output in outputs if output.get("name") == "stderr")
        assert set(re.findall(r"(\w*Warning):", said)) <= {"PumpTestWarning"}, said
        assert sum("image/png" in output.get("data", ()) for output in outputs) == figures
        own = folder / "output" / name
        assert {file: data for file, data in contents(folder).items() if own not in file.parents} == before
        return json.loads(answer.text) | {"printed": "".join(output.get("text", "") for output in outputs), "out": own}

    return execute


@pytest.mark.slow
def test_the_field_test_finds_the_truth_and_writes_a_report(run):
    found = run(
        "field_test",
        figures=3,
        values="result.parameters['value'].to_dict()",
        best="comparison.table['rank'].idxmin()",
        farm="farm[['low', 'drawdown', 'high']].iloc[-1].tolist()",
        theis="864 / (1600 * np.pi) * float(pt.well_functions.theis((400**2 + 250**2) * 1e-3 / (1600 * 14)))",
    )
    assert [found["values"]["T"], found["values"]["S"]] == pytest.approx([400, 1e-3], rel=0.02)
    assert found["best"] == "theis"
    low, middle, high = found["farm"]
    assert low < middle < high
    assert middle == pytest.approx(found["theis"], rel=0.01)
    assert "36 hours at 6 L/s" in (found["out"] / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_flopy_model_has_its_conductivity_doubled_near_the_well(run, mf6):
    found = run(
        "flopy_model",
        figures=3,
        excess="before.query('well == \"OW\"')['drawdown'].max() / site.readings['drawdown'].max()",
        k="updated.npf.k.array[0, [10, 0], [10, 0]].tolist()",
    )
    assert found["excess"] > 1.3
    assert found["k"] == [pytest.approx(10, rel=0.03), 5]


@pytest.mark.slow
def test_pyemu_agrees_with_the_fit_and_pest_is_run_only_if_found(run):
    found = run(
        "pyemu_analysis",
        figures=2,
        counts="[pst.npar_adj, pst.nnz_obs, *jco.shape]",
        schur="np.log(10) * summary['post_var']['t'] ** 0.5",
        own="result.parameters['stderr']['T'] / result.parameters['value']['T']",
        least="widening.min().min()",
        best_for_t="widening['t'].idxmax()",
        estimates="estimates.loc['T'].to_dict()",
    )
    assert found["counts"] == [3, 36, 36, 3]
    assert found["schur"] == pytest.approx(found["own"], rel=0.01)
    assert (found["least"] > 1, found["best_for_t"]) == (True, "W1")
    has_pest = bool(programs.find("pestpp-glm"))
    assert list(found["estimates"].values()) == pytest.approx([1230] * (1 + has_pest), rel=0.005)
    assert ("pestpp-glm was not found" in found["printed"]) != has_pest


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.ipynb")), ids=lambda file: file.stem)
def test_a_notebook_is_listed_and_kept_without_outputs(file):
    cells = json.loads(file.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    assert f"]({file.name})" in (EXAMPLES / "README.md").read_text(encoding="utf-8")
