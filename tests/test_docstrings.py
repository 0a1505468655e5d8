"""Every public name is documented in NumPy's style, and its example runs beside a copy of the examples."""

import doctest
import inspect
import re
import shutil

import pytest
from support import EXAMPLES

import flopy_pumptest as pt


def own(member):
    return getattr(getattr(member, "fget", member), "__module__", "").startswith("flopy_pumptest")


def public_objects():
    """Each function, class, method and property once, under the first name that leads to it."""
    tops = {name: getattr(pt, name) for name in pt.__all__ if name != "well_functions"}
    tops |= {f"well_functions.{name}": getattr(pt.well_functions, name) for name in pt.well_functions.__all__}
    found = {id(top): (name, top) for name, top in tops.items()}
    for owner, top in tops.items():
        for base in top.__mro__ if inspect.isclass(top) else ():
            for name, member in vars(base).items():
                is_documented_kind = inspect.isfunction(member) or isinstance(member, property)
                if is_documented_kind and not name.startswith("_") and own(member):
                    found.setdefault(id(member), (f"{owner}.{name}", member))
    return dict(found.values())


OBJECTS = public_objects()
WITH_EXAMPLES = [name for name, member in OBJECTS.items() if not isinstance(member, property)]


@pytest.mark.parametrize("name", OBJECTS)
def test_every_argument_and_result_is_described(name):
    member = OBJECTS[name]
    text = inspect.cleandoc(member.__doc__ or "")
    assert text
    if isinstance(member, property):
        return
    assert "\nExamples\n--------\n" in text
    is_returned = hasattr(member, "report") or member is pt.Explorer
    built_by_users = not inspect.isclass(member) or not (issubclass(member, Exception) or is_returned)
    if built_by_users:
        section = text.partition("\nParameters\n----------\n")[2].split("\n\n")[0]
        described = {word for line in re.findall(r"(?m)^\S[^:\n]*", section) for word in re.findall(r"\w+", line)}
        assert set(inspect.signature(member).parameters) - {"self", "misspelt"} == described
    if inspect.isfunction(member) and inspect.signature(member).return_annotation is not None:
        assert re.search(r"\n(Returns|Yields)\n-+\n", text)


@pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning")
@pytest.mark.parametrize("name", WITH_EXAMPLES)
@pytest.mark.slow
def test_the_example_runs(name, mf6, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "example_models")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(OBJECTS[name].__doc__, {"pt": pt}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted
    assert not outcome.failed
