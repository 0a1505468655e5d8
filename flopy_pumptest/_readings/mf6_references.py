"""The files that a MODFLOW 6 input file names, and how a name as it is written leads to a file."""

import contextlib
import os
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Literal

from .mf6_syntax import COMMENT_MARKS, InputFile, Line, to_bytes

SIMULATION = "mfsim.nam"
# "included" is text without blocks: the lines of a block, or the values of an array.
Kind = Literal["name file", "package", "included", "binary", "output"]
_LISTS_OF_FILES = ("TIMING", "MODELS", "EXCHANGES", "SOLUTIONGROUP", "PACKAGES")
# FILEIN stands latest in SFR's `reach CROSS_SECTION TAB6 FILEIN name`.
_LAST_PLACE_OF_FILEIN = 3
# A name was written in the encoding of the modeller's computer, and its file may since have been renamed to ours.
_ENCODINGS = ("utf-8", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "cp932", "gbk", "cp949", "cp950")


@dataclass(frozen=True)
class Role:
    """What a file is to MODFLOW. An included file takes the `block` that it stands for, and whether in a name file."""

    kind: Kind
    block: str = ""
    in_name_file: bool = False


@dataclass(frozen=True)
class Reference:
    """The word at `place` in `line` is a file's name. `period` is the number of the PERIOD block that it is in."""

    line: Line
    place: int
    role: Role
    period: int | None = None

    @property
    def written(self) -> str:
        return self.line.words[self.place]

    @property
    def span(self) -> tuple[int, int]:
        return self.line.span(self.place)


def references(file: InputFile, role: Role) -> Iterator[Reference]:
    if role.kind == "included":
        yield from _in_lines(file, (0, len(file.content)), role, None)
    if role.kind not in ("name file", "package"):
        return
    for block in file.blocks:
        if block.header.upper(2) == "FILEOUT" and block.header.word(3):
            yield Reference(block.header, 3, Role("output"))
        period = block.header.integer(2) if block.name == "PERIOD" else None
        yield from _in_lines(file, block.body, Role("included", block.name, role.kind == "name file"), period)


def _in_lines(file: InputFile, span: tuple[int, int], within: Role, period: int | None) -> Iterator[Reference]:
    lines = file.lines(*span) if within.in_name_file else file.lines_with(("OPEN/CLOSE", "FILE"), *span)
    for line in lines:
        named = _named_file(line, within)
        if named and line.word(named[0]):
            yield Reference(line, *named, period)


def _named_file(line: Line, within: Role) -> tuple[int, Role] | None:
    if line.key == "OPEN/CLOSE":
        return 1, Role("binary") if "(BINARY)" in words_before_remark(line) else within
    if within.in_name_file and within.block in _LISTS_OF_FILES and line.key != "MXITER":
        return 1, Role("name file" if within.block == "MODELS" else "package")
    if within.in_name_file and line.key == "LIST":
        return 1, Role("output")
    if within.block == "OPTIONS" and line.upper(1) == "FILEOUT":
        return 2, Role("output")
    words = words_before_remark(line)[: _LAST_PLACE_OF_FILEIN + 1]
    if "FILEIN" in words[1:]:
        place = words.index("FILEIN", 1)
        if words[place - 1].endswith("6"):
            return place + 1, Role("package")
        if place == 1:
            return 2, Role("binary")
    return None


def words_before_remark(line: Line) -> list[str]:
    """In upper case. The first two words are never a remark: a file's name may begin like one."""
    words = [word.upper() for word in line.words]
    marks = [place for place, word in enumerate(words) if word.startswith(COMMENT_MARKS)]
    first = min((place for place in marks if place > 1 or words[0] != "OPEN/CLOSE"), default=len(words))
    return words[:first]


def spellings(written: str) -> list[str]:
    """The paths that a name may mean, the likeliest first."""
    raw, found = to_bytes(written), []
    for decode in (os.fsdecode, *(lambda name, code=code: name.decode(code) for code in _ENCODINGS)):
        with contextlib.suppress(UnicodeError):
            found.append(str(PurePosixPath(decode(raw).replace("\\", "/"))))
    return list(dict.fromkeys(found))


def folded(path: str) -> str:
    """Equal for names that Windows or macOS takes for the same."""
    return unicodedata.normalize("NFC", path).casefold()


def is_inside(name: str) -> bool:
    path = PurePosixPath(str(name).replace("\\", "/"))
    return not path.is_absolute() and ".." not in path.parts and ":" not in str(path)
