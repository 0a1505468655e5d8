"""Arrays in MODFLOW 6 input, and where each of their values is written.

After its control line an array is read as Fortran reads a list: values are parted by blanks or commas, n*v repeats
a value, and what follows the last value on its line is passed over.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.errors import UnsupportedError, listing
from .mf6_references import words_before_remark
from .mf6_syntax import InputFile, Line, to_number

# `read_binary_header`: two integers, two doubles, 16 letters, and three sizes, of which the first two count.
BINARY_HEADER = np.dtype([("step", "<i4", 2), ("time", "<f8", 2), ("text", "S16"), ("sizes", "<i4", 3)])
_INTEGER_ARRAYS = ("IDOMAIN", "ICELLTYPE", "ICONVERT", "IAC", "JA", "IHC")
_END_OF_VALUES = re.compile(r"""\n[ \t,]*[A-Za-z#!/'"]""")
_ITEM = re.compile(r"[^ \t,\r\n/]+|/")
_EMPTY_PLACE = re.compile(r",[ \t\r\n]*,")


@dataclass(frozen=True)
class Shape:
    """With `row`, each row of that length begins on a line of its own."""

    size: int
    layers: int = 1
    row: int | None = None


@dataclass(frozen=True)
class Item:
    """A value in a file's text, which stands for `count` cells."""

    start: int
    end: int
    count: int
    value: float


@dataclass(frozen=True, eq=False)
class Part:
    """An array, or one layer of it. Unless it is a constant, its values are in `span` of the file `data`."""

    name: str
    control: Line
    size: int
    row: int | None
    data: InputFile
    span: tuple[int, int]

    @property
    def is_constant(self) -> bool:
        return self.control.key == "CONSTANT"

    @property
    def is_external(self) -> bool:
        return self.control.key == "OPEN/CLOSE"

    @property
    def is_binary(self) -> bool:
        return "(BINARY)" in words_before_remark(self.control)

    @property
    def number_type(self) -> np.dtype:
        return np.dtype("<i4" if self.name in _INTEGER_ARRAYS else "<f8")

    @property
    def factor(self) -> float:
        words = words_before_remark(self.control)
        remark = [word.upper() for word in self.control.words[len(words) :]]
        if not self.is_constant and {"FACTOR", "(BINARY)"} & set(remark):
            raise self.control.fault(
                "some releases of MODFLOW 6 obey FACTOR and (BINARY) even in a comment at the end of this line; "
                "put the comment on a line of its own"
            )
        first = 1 + self.is_external
        if self.is_constant or "FACTOR" not in words[first:]:
            return 1.0
        # MODFLOW takes a factor of zero for none.
        return self.control.number(words.index("FACTOR", first) + 1) or 1.0

    @cached_property
    def written(self) -> np.ndarray:
        """The values before the factor."""
        if self.is_constant:
            return np.full(self.size, self.control.number(1))
        if self.is_binary:
            records = [np.frombuffer(self.data.content, self.number_type, count, at) for at, count in self.records()]
            return np.concatenate(records).astype(float)
        plain = self.data.content[slice(*self.span)].split()
        if len(plain) == self.size:
            try:
                return np.array(plain, float)
            except ValueError:
                pass
        items = self.items()
        return np.repeat([item.value for item in items], [item.count for item in items])

    def records(self) -> Iterator[tuple[int, int]]:
        """Of a binary file: where each run of values begins, and their number."""
        content, width, header = self.data.content, self.number_type.itemsize, BINARY_HEADER.itemsize
        if len(content) == header + self.size * width:
            yield header, self.size
            return
        at, wanted = 0, self.size
        while wanted:
            sizes = np.frombuffer(content, BINARY_HEADER, 1, at)["sizes"][0] if at + header <= len(content) else (0, 0)
            count = min(int(sizes[0]) * int(sizes[1]), wanted)
            if count <= 0 or at + header + count * width > len(content):
                raise self.control.fault(
                    f"the binary file does not hold the {self.size} values of {self.name}; write it in double precision"
                )
            yield at + header, count
            at, wanted = at + header + count * width, wanted - count

    def items(self) -> list[Item]:
        if empty := _EMPTY_PLACE.search(self.data.text, *self.span):
            raise self.data.fault(empty.start(), f"two commas leave a value of {self.name} undefined; fill it in")
        lines = list(self._lines_of_items())
        surplus = sum(item.count for line in lines for item in line) > self.size
        items = _taken(lines, self.size, self.row if self.row and surplus else self.size)
        if (count := sum(item.count for item in items)) < self.size:
            raise self.data.fault(
                items[-1].end if items else self.span[0],
                f"{self.name} ends after {count} of its {self.size} values; complete it, and put no comment among them",
            )
        return items

    def _lines_of_items(self) -> Iterator[list[Item]]:
        """The numbers that each line begins with."""
        text, (start, end) = self.data.text, self.span
        while start < end:
            stop, items = text.find("\n", start, end) + 1 or end, []
            for found in _ITEM.finditer(text, start, stop):
                count, _, number = found[0].rpartition("*")
                value = to_number(number)
                if value is None or (count and not count.isdecimal()):
                    break
                items.append(Item(*found.span(), int(count or 1), value))
            yield items
            start = stop


def _taken(lines: list[list[Item]], size: int, per_read: int) -> list[Item]:
    """Each READ takes `per_read` values, and then passes over the rest of its line."""
    items, count = [], 0
    for line in lines:
        for item in line:
            used = min(item.count, per_read - count % per_read)
            items.append(item if used == item.count else Item(item.start, item.end, used, item.value))
            count += used
            if count % per_read == 0:
                break
        if count >= size:
            break
    return items


@dataclass(frozen=True, eq=False)
class Array:
    """`heading` is the line with its name, and `end` is where it ends in that file."""

    heading: Line
    parts: list[Part]
    end: int

    @cached_property
    def values(self) -> np.ndarray:
        values = np.concatenate([part.written * part.factor for part in self.parts])
        if not np.isfinite(values).all():
            raise self.heading.fault(f"{self.heading.key} holds values that are not finite; mend them")
        return values.astype(int) if self.heading.key in _INTEGER_ARRAYS else values


def read_arrays(
    file: InputFile, span: tuple[int, int], shapes: Mapping[str, Shape], opened: Callable[[Line], InputFile]
) -> dict[str, Array]:
    """The arrays in a stretch of a file, by lower-case name. `opened` gives the file of an OPEN/CLOSE line."""
    arrays, (position, end) = {}, span
    while heading := next(file.lines(position, end), None):
        position = heading.end
        if heading.key not in shapes:
            known = listing(shapes, most=10)
            raise heading.fault(f"'{heading.word(0)}' is not one of this block's arrays ({known}); mend the line")
        if heading.key.lower() in arrays:
            raise heading.fault(f"{heading.key} is given twice, and releases differ in which they take; remove one")
        if heading.upper(1) == "NETCDF":
            raise heading.fault("arrays in NetCDF files are not read; write them as text or binary", UnsupportedError)
        shape, parts = shapes[heading.key], []
        layers = shape.layers if heading.upper(1) == "LAYERED" else 1
        for _ in range(layers):
            control = next(file.lines(position, end), None)
            if control is None or control.key not in ("CONSTANT", "INTERNAL", "OPEN/CLOSE"):
                raise (control or heading).fault(f"{heading.key} needs CONSTANT, INTERNAL or OPEN/CLOSE here; add it")
            position, data, values = control.end, file, (control.end, control.end)
            if control.key == "INTERNAL":
                after = _END_OF_VALUES.search(file.text, control.end - 1, end)
                position = after.start() + 1 if after else end
                values = control.end, position
            elif control.key == "OPEN/CLOSE":
                data = opened(control)
                values = 0, len(data.content)
            parts.append(Part(heading.key, control, shape.size // layers, shape.row, data, values))
        arrays[heading.key.lower()] = Array(heading, parts, position)
    return arrays


def binary_array(values: np.ndarray) -> bytes:
    header = np.array([((1, 1), (0, 0), b"ARRAY".rjust(16), (len(values), 1, 1))], BINARY_HEADER)
    return header.tobytes() + values.astype("<i4" if values.dtype.kind == "i" else "<f8").tobytes()
