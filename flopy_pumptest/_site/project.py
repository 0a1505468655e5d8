"""The [project] table: for whom, where, when and by whom a test was analysed."""

import datetime
import functools
import io
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator

from .._core.errors import InputError
from .._readings.text import read_bytes
from .section import Section

_LONGEST_TEXT = 300
# Every report holds its logo whole.
_MOST_BYTES, _MOST_PIXELS = 2 * 2**20, 25_000_000
_TOO_LARGE = "a logo is printed about 5 cm wide, so save it again some 600 pixels wide"
MEDIA_TYPES = {"png": "image/png", "jpg": "image/jpeg", "svg": "image/svg+xml"}


def _text(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        raise ValueError(f"has {len(text)} characters; shorten it to {_LONGEST_TEXT}")
    if any(character < " " and character not in "\n\t" for character in text):
        raise ValueError("holds a control character; remove it, and write a backslash as \\\\")
    return text


def _date(given: Any) -> datetime.date | str:
    if not isinstance(given, datetime.date | str):
        raise ValueError(f"{given!r} is not a date; write it like 2024-03-31, or as text in quotation marks")
    return _text(given) if isinstance(given, str) else given


def _logo(given: Any) -> str | bytes:
    if not isinstance(given, str | bytes) or not given:
        raise ValueError('must name a PNG, JPEG or SVG file, like "logo.png"')
    return given


_Text = Annotated[str, Field(strict=True), AfterValidator(_text)]
if TYPE_CHECKING:
    _Date = datetime.date | str
    _Logo = str | os.PathLike[str] | bytes
else:
    _Date = Annotated[Any, PlainValidator(_date)]
    _Logo = Annotated[Any, PlainValidator(_logo)]


class Project(Section):
    """The details at the head of a report: the `[project]` table. None of them changes a result.

    Parameters
    ----------
    client, place, analyst : str, optional
    date : datetime.date or str, optional
    logo : path or bytes, optional
        A PNG, JPEG or SVG image of up to 2 MiB. A site keeps it as the file's content.

    Examples
    --------
    >>> site = pt.load("example_models/cooper/site.toml")
    >>> site.replace(project=pt.Project(client="The water company", date="May 2024")).project.client
    'The water company'
    """

    client: _Text | None = None
    place: _Text | None = None
    date: _Date | None = None
    analyst: _Text | None = None
    logo: _Logo | None = Field(default=None, repr=False)


def read_logo(given: str | os.PathLike[str] | bytes, folder: Path) -> bytes:
    """The content of an image that a browser can show. A path is relative to `folder`."""
    if isinstance(given, bytes):
        content, source = given, None
    else:
        content, source = read_bytes(folder / given), str(folder / given)
    try:
        image_kind(content)
    except ValueError as error:
        raise InputError(str(error), source=source) from None
    return content


# A fit makes many sites from one, and each would decode the same image.
@functools.lru_cache(maxsize=4)
def image_kind(content: bytes) -> str:
    """A key of `MEDIA_TYPES`, by the content and not by a file's name. A ValueError says what is wrong with it."""
    if len(content) > _MOST_BYTES:
        raise ValueError(f"larger than {_MOST_BYTES // 2**20} MiB; {_TOO_LARGE}")
    for kind, start in (("png", b"\x89PNG\r\n\x1a\n"), ("jpg", b"\xff\xd8\xff")):
        if content.startswith(start):
            _check_pixels(content)
            return kind
    _check_svg(content)
    return "svg"


def _check_pixels(content: bytes) -> None:
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = Image.open(io.BytesIO(content), formats=["PNG", "JPEG"])
        is_huge = image.width * image.height > _MOST_PIXELS
        if not is_huge:
            image.load()
    except Image.DecompressionBombError:
        is_huge = True
    except (OSError, SyntaxError, ValueError):
        raise ValueError("this image is damaged or cut short; save it again as PNG, JPEG or SVG") from None
    if is_huge:
        raise ValueError(f"has more than {_MOST_PIXELS // 10**6} million pixels; {_TOO_LARGE}")


def _check_svg(content: bytes) -> None:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(content).tag
    except DefusedXmlException:
        raise ValueError("this file declares XML entities, which are not read; save it as plain SVG or PNG") from None
    except (ElementTree.ParseError, ValueError, LookupError):
        root = None
    # Without its namespace, a browser shows nothing.
    if root != "{http://www.w3.org/2000/svg}svg":
        raise ValueError("this is not a PNG, JPEG or SVG image; save it as one of those")
