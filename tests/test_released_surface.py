"""Programs written against the first release keep working: what format1/surface.json records may grow, never shrink."""

import json
from pathlib import Path

import pytest
import surface

import flopy_pumptest as pt

RELEASED = json.loads((Path(__file__).parent / "format1/surface.json").read_text(encoding="utf-8"))


def test_every_name_is_still_there():
    assert set(RELEASED["names"]) <= set(pt.__all__)
    assert all(getattr(pt, name) for name in pt.__all__)


def test_errors_keep_their_bases():
    for name, bases in RELEASED["errors"].items():
        assert set(bases) <= {kind.__name__ for kind in getattr(pt, name).__mro__}


def test_every_call_binds_as_it_did():
    present = surface.functions()
    for name, released in RELEASED["functions"].items():
        positional = [argument for argument in released if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert present[name][: len(positional)] == positional, name
        assert [argument for argument in released if argument not in present[name]] == [], name
        added = [argument for argument in present[name] if argument not in released]
        assert [argument for argument in added if argument[2] == "<required>"] == [], name


def test_every_command_keeps_its_flags_and_defaults():
    present = surface.commands()
    for name, flags in RELEASED["commands"].items():
        assert {flag: present[name].get(flag, "gone") for flag in flags} == flags, name


@pytest.mark.parametrize("name", RELEASED["shapes"])
@pytest.mark.slow
def test_results_keep_their_attributes_columns_and_keys(name, request):
    if name == "Inflow":
        request.getfixturevalue("mf6")
    present = surface.shapes(name)
    for attribute, released in RELEASED["shapes"][name].items():
        now = present[attribute]
        if "columns" in released:
            # New columns come last, so that programs may count them.
            assert now["columns"][: len(released["columns"])] == released["columns"], attribute
            assert now["index"] == released["index"], attribute
        elif "keys" in released:
            assert set(released["keys"]) <= set(now["keys"]), attribute
        else:
            assert now == released, attribute
