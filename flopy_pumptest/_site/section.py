"""What every table of a site file shares: it is frozen, typed, and names its own faults."""

import functools
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from .._core.errors import InputError, suggest
from .dimensions import Dimension

# The two forms of a value, as pydantic names them in the place of a fault.
NUMBER_TAG, TABLE_TAG = "<number>", "<table>"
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


class FrozenDict(dict[Any, Any]):
    """A dictionary that cannot be changed. Unlike a mapping proxy, it can be pickled."""

    def _refuse(self, *arguments: Any, **keys: Any) -> NoReturn:
        raise TypeError("a site is frozen; use replace() or with_values()")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


@dataclass(frozen=True)
class UnknownKey:
    """Stands in for the value of a stray key, so that its error can name the valid ones."""

    valid: tuple[str, ...]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")
    _always_given: ClassVar[frozenset[str]] = frozenset()

    if not TYPE_CHECKING:
        # Type checkers take each section's arguments from its fields.
        def __init__(self, /, **keys: Any) -> None:
            try:
                super().__init__(**plain_form(keys))
            except ValidationError as error:
                raise InputError(*explain(error, type(self).__name__)) from None

        # Tells pydantic that validating a dictionary need not pass through here.
        __init__.__pydantic_base_init__ = True

        def __setattr__(self, name: str, value: object) -> None:
            raise AttributeError(f"a {type(self).__name__} is frozen; use replace()")

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as a site file has them.

        Returns
        -------
        dict

        Examples
        --------
        >>> pt.Well(x=0, y=5, skin=pt.Estimate(), radius=0.1).to_dict()
        {'x': 0.0, 'y': 5.0, 'radius': 0.1, 'skin': {}}
        """
        return plain_form(self._given())

    def replace(self, **keys: Any) -> Self:
        """A copy with some keys changed.

        Parameters
        ----------
        **keys
            New values. None removes a key.

        Returns
        -------
        The same kind of object.

        Examples
        --------
        >>> pt.Well(x=0, y=5).replace(radius=0.1)
        Well(x=0.0, y=5.0, radius=0.1)
        """
        return type(self)(**{**self.to_dict(), **keys})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Section) or type(other) is not type(self):
            return NotImplemented
        return _same(dict(self), dict(other))

    def __hash__(self) -> int:
        return hash(tuple(dict(self).values()))

    def __repr_args__(self) -> list[tuple[str, Any]]:
        return [(key, value) for key, value in self._given().items() if type(self).model_fields[key].repr]

    def _given(self) -> dict[str, Any]:
        return {
            key: value for key, value in self if value is not None and key in self._always_given | self.model_fields_set
        }

    @classmethod
    def _valid_keys(cls, given: Mapping[str, Any]) -> tuple[str, ...]:
        return tuple(cls.model_fields)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        valid = cls._valid_keys(given)
        return {key: value if key in valid else UnknownKey(valid) for key, value in given.items()}


def _same(first: Any, second: Any) -> bool:
    """Equality that also serves DataFrames, whose == compares cell by cell."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(_same(first[key], second[key]) for key in first)
    if hasattr(first, "equals") or hasattr(second, "equals"):
        return type(first) is type(second) and first.equals(second)
    return bool(first == second)


@functools.cache
def dimensions_of(kind: type[Section]) -> dict[str, Dimension]:
    """The dimension that each key of a section declares."""
    fields = kind.model_fields.items()
    return {key: mark for key, field in fields for mark in field.metadata if isinstance(mark, Dimension)}


def plain_form(given: Any) -> Any:
    """Sections, and Python's and NumPy's many containers and numbers, as the few that TOML has."""
    if type(given) in (str, int, float, bool):
        return given
    if isinstance(given, Mapping):
        return {str(key): plain_form(value) for key, value in given.items() if value is not None}
    if hasattr(type(given), "tolist"):
        return given.tolist()
    if isinstance(given, list | tuple | range):
        return [plain_form(value) for value in given]
    if isinstance(given, os.PathLike):
        return os.fspath(given)
    return given.to_dict() if isinstance(given, Section) else given


def explain(error: ValidationError, key: str) -> list[str]:
    """Each of pydantic's complaints in a site file's terms, under its place below `key`."""
    faults = []
    for problem in error.errors():
        path = [part for part in problem["loc"] if part not in (NUMBER_TAG, TABLE_TAG, "[key]")]
        place = key + "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)
        faults.append(f"{place.removeprefix('.')}: {_cause(problem, path[-1] if path else '')}")
    return faults


def _cause(problem: Mapping[str, Any], key: object) -> str:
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
