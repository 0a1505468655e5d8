"""The syntax of MODFLOW 6 input: lines, words, numbers and blocks.

It follows MODFLOW's own routines, which are named beside each rule. A line that begins with #, ! or // is a comment.
There are no comments at the end of a line: MODFLOW reads the words that it expects, by their place, and no more. So
must every user of this module.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from .._core.errors import InputError

# Latin-1 keeps every byte, whatever the comments and names are written in.
_ENCODING = "latin-1"
# `u9rdcom`
COMMENT_MARKS = ("#", "!", "//")
# `urword`: blanks, tabs and commas part words, and a quotation that is not closed runs to the end of the line.
_WORD = re.compile(r"""'([^'\r\n]*)'?|"([^"\r\n]*)"?|([^ \t,\r\n]+)""")
# Fortran may write an exponent with D or Q, or with its sign alone.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[edq]([-+]?\d+)|([-+]\d+))?", re.IGNORECASE | re.ASCII)

# A stretch of a file's text, and what is to stand there instead.
Edit = tuple[int, int, str]


def to_text(content: bytes) -> str:
    return content.decode(_ENCODING)


def to_bytes(text: str) -> bytes:
    return text.encode(_ENCODING)


def quoted(name: str) -> str:
    if not re.search("[ \t,]|^['\"]", name):
        return name
    return f'"{name}"' if "'" in name else f"'{name}'"


def to_number(word: str) -> float | None:
    found = _NUMBER.fullmatch(word)
    return float(f"{found[1]}e{found[2] or found[3] or 0}") if found else None


def period_block(number: int, lines: Iterable[str]) -> str:
    return f"BEGIN period {number}\n" + "".join(f"  {line}\n" for line in lines) + "END period\n"


@dataclass(frozen=True, eq=False)
class Line:
    """One that is neither blank nor a comment. `end` lies after its line break."""

    file: "InputFile"
    start: int
    end: int
    words: list[str]

    @property
    def key(self) -> str:
        return self.upper(0)

    @property
    def text(self) -> str:
        return self.file.text[self.start : self.end].strip(" \t\r\n")

    def word(self, place: int) -> str:
        return self.words[place] if place < len(self.words) else ""

    def upper(self, place: int) -> str:
        return self.word(place).upper()

    def span(self, place: int) -> tuple[int, int]:
        """Of a word in the file's text, with its quotation marks."""
        return list(_WORD.finditer(self.file.text, self.start, self.end))[place].span()

    def number(self, place: int) -> float:
        # A word is read as Fortran reads a list, in which a slash ends the input and n*v is v.
        value = to_number(self.word(place).partition("/")[0].rpartition("*")[2])
        if value is None:
            raise self.fault(f"word {place + 1} must be a number, not '{self.word(place)}'; mend the line")
        return value

    def integer(self, place: int) -> int:
        value = self.number(place)
        if not value.is_integer():
            raise self.fault(f"word {place + 1} must be a whole number, not '{self.word(place)}'; mend the line")
        return int(value)

    def fault(self, message: str, kind: type[InputError] = InputError) -> InputError:
        return self.file.fault(self.start, message, kind)


@dataclass(frozen=True, eq=False)
class Block:
    """`header` is its BEGIN line, and `footer` its END line."""

    header: Line
    footer: Line

    @property
    def name(self) -> str:
        return self.header.upper(1)

    @property
    def body(self) -> tuple[int, int]:
        return self.header.end, self.footer.start

    @property
    def whole(self) -> tuple[int, int]:
        return self.header.start, self.footer.end

    @property
    def included(self) -> Line | None:
        """Its first line, if that is OPEN/CLOSE. The block's lines are then in that file (`uget_block`)."""
        first = next(self.header.file.lines(*self.body), None)
        return first if first and first.key == "OPEN/CLOSE" else None


class InputFile:
    def __init__(self, name: str, content: bytes) -> None:
        self.name, self.content = name, content

    @cached_property
    def text(self) -> str:
        return to_text(self.content)

    @property
    def newline(self) -> str:
        return "\r\n" if b"\r\n" in self.content else "\n"

    def lines(self, start: int = 0, end: int | None = None) -> Iterator[Line]:
        end = len(self.content) if end is None else end
        while start < end:
            stop = self._end_of_line(start)
            if line := self._line(start, stop):
                yield line
            start = stop

    def lines_with(self, parts: Iterable[str], start: int = 0, end: int | None = None) -> list[Line]:
        """Those that hold any of these upper-case texts. This passes quickly over large arrays."""
        upper, starts = self.content[start:end].upper(), set()
        for part in map(to_bytes, parts):
            found = upper.find(part)
            while found >= 0:
                starts.add(start + upper.rfind(b"\n", 0, found) + 1)
                found = upper.find(part, found + 1)
        return [line for first in sorted(starts) if (line := self._line(first, self._end_of_line(first)))]

    @cached_property
    def blocks(self) -> list[Block]:
        """Text between blocks is passed over, as by `uget_block`."""
        is_utf16 = self.content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        if is_utf16 or self.content[:8].upper() == codecs.BOM_UTF8 + b"BEGIN":
            raise self.fault(
                0, "MODFLOW 6 cannot read UTF-16 or a byte-order mark; save the file as plain ANSI or UTF-8"
            )
        blocks, header = [], None
        for line in self.lines_with(("BEGIN", "END")):
            if line.key == "BEGIN" and header:
                break
            if line.key == "BEGIN":
                header = line
            elif line.key == "END" and header:
                blocks.append(Block(header, line))
                header = None
        if header:
            raise header.fault(f"the block '{header.word(1)}' has no END; restore the file")
        return blocks

    def blocks_named(self, name: str) -> list[Block]:
        return [block for block in self.blocks if block.name == name.upper()]

    def edited(self, edits: Iterable[Edit]) -> bytes:
        parts, done = [], 0
        for start, end, new in sorted(edits):
            parts += [self.content[done:start], to_bytes(new)]
            done = end
        return b"".join([*parts, self.content[done:]])

    def fault(self, position: int, message: str, kind: type[InputError] = InputError) -> InputError:
        number = self.content.count(b"\n", 0, position) + 1
        return kind(f"line {number}: {message}", source=printable(self.name))

    def _end_of_line(self, start: int) -> int:
        return self.content.find(b"\n", start) + 1 or len(self.content)

    def _line(self, start: int, end: int) -> Line | None:
        text = self.text[start:end].lstrip(" \t,\r\n")
        if not text or text.startswith(COMMENT_MARKS):
            return None
        return Line(self, start, end, ["".join(parts) for parts in _WORD.findall(text)])


def printable(name: str) -> str:
    """A file's name may hold bytes that are no text in this computer's encoding."""
    return name.encode(errors="replace").decode()
