"""The syntax of MODFLOW 6 input: lines, comments, quoted names and blocks.

Gathering a project's files and editing a project both go through this module, and match none of these themselves.
"""

import re
import shlex
from collections.abc import Callable, Mapping

from .._core.errors import InputError

# Latin-1 keeps every byte, whatever the comments are written in.
_ENCODING = "latin-1"
_COMMENT_MARKS = "#!"
_BEFORE_COMMENT = rf"[^{_COMMENT_MARKS}\n]*?"
_NAME = r"""('[^'\n]*'|"[^"\n]*"|[^\s'"]+)"""
# In these three, group 1 is the line up to a file's name, and group 2 is that name as it is written.
LISTED_FILE = re.compile(rf"(?im)^([ \t]*[A-Z][\w-]*6[ \t]+){_NAME}")
INPUT_FILE = re.compile(rf"(?im)^({_BEFORE_COMMENT}\b(?:OPEN/CLOSE|FILEIN)[ \t]+){_NAME}")
OUTPUT_FILE = re.compile(rf"(?im)^({_BEFORE_COMMENT}\bFILEOUT[ \t]+|[ \t]*LIST[ \t]+){_NAME}")


def to_text(content: bytes) -> str:
    return content.decode(_ENCODING)


def to_bytes(text: str) -> bytes:
    return text.encode(_ENCODING)


def quoted(name: str) -> str:
    return f"'{name}'" if " " in name else name


def unquoted(name: str) -> str:
    return name.strip("'\"")


def rename_files(text: str, kind: re.Pattern[str], rename: Callable[[str, str], str]) -> str:
    """Replace each file's name of one `kind` by `rename(the line before it in upper case, the name)`."""
    return kind.sub(lambda found: found[1] + quoted(rename(found[1].strip().upper(), unquoted(found[2]))), text)


def has_keyword(text: str, keyword: str) -> bool:
    """Whether a line begins with `keyword`, which is a regular expression."""
    return re.search(rf"(?im)^\s*{keyword}\b", text) is not None


def without_keyword(text: str, keyword: str) -> str:
    """The text less the lines that begin with `keyword`, which is a regular expression."""
    return re.sub(rf"(?im)^[ \t]*{keyword}\b.*\n", "", text)


def block_pattern(name: str) -> re.Pattern[str]:
    """It matches a whole block, with the lines between BEGIN and END as group 1."""
    return re.compile(rf"(?ims)^[ \t]*BEGIN[ \t]+{name}\b[^\n]*\n(.*?)^[ \t]*END[ \t]+{name}\b[^\n]*\n?")


def block_rows(text: str, block: str, source: str) -> list[list[str]]:
    """The words of each line in the first block of this name, without comments and quotation marks."""
    found = block_pattern(block).search(text)
    if found is None:
        return []
    rows = []
    for line in found[1].splitlines():
        try:
            words = shlex.split(re.split(f"[{_COMMENT_MARKS}]", line)[0])
        except ValueError:
            raise InputError(f"a quotation mark in block {block} is not closed; mend it", source=source) from None
        if words:
            rows.append(words)
    return rows


def unclosed_block(content: bytes) -> str | None:
    """The name of a file's last block, if it has no END. A binary file has no blocks."""
    if b"\0" in content:
        return None
    marks = re.findall(rb"(?im)^[ \t]*(BEGIN|END)\b[ \t]*(\w*)", content)
    if marks and marks[-1][0].upper() == b"BEGIN":
        return marks[-1][1].decode()
    return None


def period_blocks(text: str) -> dict[int, str]:
    """The text in each PERIOD block, by its number."""
    found = re.findall(r"(?ims)^\s*BEGIN\s+PERIOD\s+(\d+)(.*?)^\s*END", text)
    return {int(number): body for number, body in found}


def renumber_periods(text: str, numbers: Mapping[int, int]) -> str:
    """Give each PERIOD block its new number. One that has none is put beyond the end of any run."""
    beyond_any_run = 10**6

    def renumbered(found: re.Match[str]) -> str:
        old = int(found[2])
        return found[1] + str(numbers.get(old, beyond_any_run + old))

    text = re.sub(r"(?im)^([ \t]*BEGIN[ \t]+PERIOD[ \t]+)(\d+)", renumbered, text)
    return re.sub(r"(?im)^([ \t]*END[ \t]+PERIOD)[ \t]+\d+", r"\1", text)


def period_block(number: int, lines: list[str]) -> str:
    return f"BEGIN period {number}\n" + "".join(f"  {line}\n" for line in lines) + "END period\n"
