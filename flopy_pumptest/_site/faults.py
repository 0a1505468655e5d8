"""Collect every fault of a description, each under its key."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from .._core.errors import InputError
from .section import Section, UnknownKey, explain

_Section = TypeVar("_Section", bound=Section)


class Faults:
    def __init__(self, source: str | None) -> None:
        self.source = source
        self.messages: list[str] = []

    def add(self, key: str, message: str) -> None:
        self.messages.append(f"{key}: {message}")

    def error(self) -> InputError:
        return InputError(*dict.fromkeys(self.messages), source=self.source)

    def raise_any(self) -> None:
        if self.messages:
            raise self.error()

    def section(self, kind: type[_Section], given: Any, key: str) -> _Section | None:
        """Validate one section. After a fault, what remains valid is returned so that later checks still run."""
        try:
            return kind.model_validate(given)
        except ValidationError as error:
            self.messages += explain(error, key)
            problems = error.errors()
        if not isinstance(given, Mapping) or not all(isinstance(p["input"], UnknownKey) for p in problems):
            return None
        stray = {problem["loc"][0] for problem in problems}
        try:
            return kind.model_validate({name: value for name, value in given.items() if name not in stray})
        except ValidationError:
            return None
