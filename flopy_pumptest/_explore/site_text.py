"""Change the text of a site file, and keep its comments and layout."""

import difflib
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import AoT, InlineTable

from .._core.errors import InputError
from .._site.section import plain_form

_COMMENT = re.compile(r"""(?:[^#"']|"(?:\\.|[^"\\])*"|'[^']*')*(#.*)""")

KeyPath = tuple[str | int, ...]
# A new value for each path. None removes the key.
Changes = Mapping[KeyPath, Any]


def changed(text: str, changes: Changes) -> str:
    expected = tomllib.loads(text)
    for path, value in changes.items():
        # Each change starts from fresh text, since tomlkit loses track of tables that are spread over a file.
        document = tomlkit.parse(text)
        _put(document, path, plain_form(value), _item)
        _put(expected, path, plain_form(value), lambda _, plain: plain)
        text = _with_comments_of(text, tomlkit.dumps(document))
    try:
        is_right = tomllib.loads(text) == expected
    except tomllib.TOMLDecodeError:
        is_right = False
    if not is_right:
        where = ", ".join(".".join(map(str, path)) for path in changes)
        raise InputError(f"{where}: the layout of the site file does not allow this change here; make it in an editor")
    return text


def _with_comments_of(old: str, new: str) -> str:
    """A table that is removed takes the next one's comment with it. Each that is lost is put back where it stood."""
    old_lines, new_lines, kept = old.split("\n"), new.split("\n"), []
    lost = Counter(map(_comment, old_lines)) - Counter(map(_comment, new_lines))
    for kind, first, last, start, end in difflib.SequenceMatcher(None, old_lines, new_lines, False).get_opcodes():
        restored = []
        for line in old_lines[first:last] if kind != "equal" else ():
            if (comment := _comment(line)) and lost[comment] > 0:
                lost[comment] -= 1
                # A remark on a value means little without that value.
                restored.append(line if line.strip() == comment else f"# {line.strip()}")
        kept += [*new_lines[start:end], *restored]
    return "\n".join(kept)


def _comment(line: str) -> str:
    found = _COMMENT.match(line)
    return found[1].strip() if found else ""


def texts_in(text: str) -> Iterator[str]:
    """Every value that is a text, and so might name a file."""
    waiting: list[Any] = [tomllib.loads(text)]
    while waiting:
        found = waiting.pop()
        if isinstance(found, str):
            yield found
        elif isinstance(found, dict | list):
            waiting += found.values() if isinstance(found, dict) else found


def at(text: str, path: KeyPath) -> Any:
    """None where the file has no such key."""
    found: Any = tomllib.loads(text)
    try:
        for key in path:
            found = found[key]
    except (LookupError, TypeError):
        return None
    return found


def _put(table: Any, path: KeyPath, value: Any, make: Any) -> None:
    key, *rest = path
    is_there = key in table if isinstance(key, str) else key < len(table)
    if rest and is_there:
        _put(table[key], tuple(rest), value, make)
        if value is None and rest[0] not in ("start", "min", "max") and not len(table[key]) and isinstance(key, str):
            del table[key]
    elif value is None:
        if is_there:
            del table[key]
    else:
        for inner in reversed(rest):
            value = {inner: value}
        table[key] = make(table, value)


def _item(parent: Any, value: Any) -> Any:
    """At the top of a file, tables get headings. Elsewhere they stand on one line."""
    if isinstance(parent, tomlkit.TOMLDocument) and isinstance(value, Mapping):
        table = tomlkit.table()
        table.update({key: _item(table, inner) for key, inner in value.items()})
        return table
    if isinstance(parent, tomlkit.TOMLDocument) and isinstance(value, list) and value:
        return AoT([_item(parent, inner) for inner in value])
    if isinstance(value, Mapping):
        inline: InlineTable = tomlkit.inline_table()
        inline.update({key: _item(inline, inner) for key, inner in value.items()})
        return inline
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(_item(array, inner) for inner in value)
        return array
    return value


def differences(path: KeyPath, old: Any, new: Any, depth: int) -> Iterator[tuple[KeyPath, Any]]:
    """The changes that make `new` of `old`, key by key down to this `depth`."""
    old, new = plain_form(old), plain_form(new)
    if depth and isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in {**old, **new}:
            yield from differences((*path, key), old.get(key), new.get(key), depth - 1)
    elif old != new:
        yield path, None if isinstance(new, Sequence) and not new else new
