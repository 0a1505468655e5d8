"""A text read line by line, as Fortran's free format does."""

import math
import re

from .._core.errors import InputError
from .fortran import real


class Lines:
    """`names` has a word for each number that is expected, and is quoted if they are not there."""

    def __init__(self, text: str, source: str) -> None:
        self._lines, self._source, self.number = text.split("\n"), source, 0

    def fault(self, message: str) -> InputError:
        return InputError(f"line {self.number}: {message}", source=self._source)

    def text(self, what: str) -> str:
        if self.number >= len(self._lines):
            raise self.fault(f"the file ends where {what} should follow; get a complete copy")
        self.number += 1
        return self._lines[self.number - 1]

    def skip_to(self, start: str) -> str:
        while True:
            line = self.text(f"'{start}'")
            if line.strip().startswith(start):
                return line

    def numbers(self, names: str) -> list[float]:
        return self.numbers_and_label(names)[0]

    def numbers_and_label(self, names: str) -> tuple[list[float], str]:
        """The label is all the text after the numbers."""
        line, count = self._next_filled(names), len(names.split())
        words = re.split(r"[\s,]+", line, maxsplit=count)
        return self._parsed(words[:count], names, line), " ".join(words[count:])

    def label_and_numbers(self, names: str) -> tuple[str, list[float]]:
        """The label is the one word before the numbers."""
        line = self._next_filled(names)
        label, *words = re.split(r"[\s,]+", line)
        return label, self._parsed(words[: len(names.split())], names, line)

    def _next_filled(self, what: str) -> str:
        line = ""
        while not line:
            line = self.text(what).strip()
        return line

    def _parsed(self, words: list[str], names: str, line: str) -> list[float]:
        try:
            numbers = [real(word) for word in words]
        except ValueError:
            numbers = []
        if len(numbers) < len(names.split()) or not all(map(math.isfinite, numbers)):
            raise self.fault(f"expected {names}, but found '{line[:60]}'; correct that line")
        return numbers
