"""Collect every fault of a description, each under its key."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from .._core.errors import InputError, suggest
from .schema import UNION_TAGS, UnknownKey

_Section = TypeVar("_Section", bound=BaseModel)
_EXPECTED = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotation marks",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
}


class Faults:
    def __init__(self, source: str | None) -> None:
        self.source = source
        self.messages: list[str] = []

    def add(self, key: str, message: str) -> None:
        self.messages.append(f"{key}: {message}")

    def raise_any(self) -> None:
        if self.messages:
            raise InputError(*dict.fromkeys(self.messages), source=self.source)

    def section(self, kind: type[_Section], given: Any, key: str) -> _Section | None:
        """Validate one section. After a fault, what remains valid is returned so that later checks still run."""
        try:
            return kind.model_validate(given)
        except ValidationError as error:
            problems = error.errors()
        for problem in problems:
            path = [part for part in problem["loc"] if part not in (*UNION_TAGS, "[key]")]
            place = key + "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)
            self.add(place.removeprefix("."), _explain(problem, path[-1] if path else ""))
        if not isinstance(given, Mapping) or not all(isinstance(p["input"], UnknownKey) for p in problems):
            return None
        stray = {problem["loc"][0] for problem in problems}
        try:
            return kind.model_validate({name: value for name, value in given.items() if name not in stray})
        except ValidationError:
            return None


def _explain(problem: Mapping[str, Any], key: object) -> str:
    given, kind = problem["input"], problem["type"]
    if isinstance(given, UnknownKey):
        return f"unknown key here; {suggest(key, given.valid)}"
    if kind == "missing":
        return "is missing; add it"
    if kind == "value_error":
        return str(problem["ctx"]["error"])
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", problem["ctx"]["expected"])
        return f"{given!r} is not allowed; {suggest(given, choices)}"
    if kind == "too_long":
        return f"must hold {problem['ctx']['max_length']} values, not {problem['ctx']['actual_length']}"
    if kind == "too_short":
        return f"must hold {problem['ctx']['min_length']} values"
    if kind == "greater_than":
        return f"must be above zero, not {given}"
    expected = f"must be {_EXPECTED[kind]}" if kind in _EXPECTED else problem["msg"].replace("Input should", "must")
    return f"{expected}, not {repr(given)[:60]}"
