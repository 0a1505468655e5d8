"""Fit tables to the width of paper, on which nothing scrolls."""

from markupsafe import Markup

from .tables import Table

# In points, as the template prints them: the narrower of A4 and Letter within its margins, a character, and the gap
# between two columns.
_PAGE, _CHARACTER, _GAP = 500.0, 5.2, 9.0
# A word with more characters than this may be broken anywhere.
_LONGEST_WORD = 18


def _longest_word(text: str) -> int:
    return max(map(len, text.split(" ")))


def has_long_word(text: str) -> bool:
    return _longest_word(text) > _LONGEST_WORD


def whole_words(text: str) -> Markup:
    """As HTML. A browser would end a line after any hyphen, and 9.9e-05 must never be read as 9.9."""
    words = [
        Markup("<span>{}</span>").format(word) if "-" in word[:-1] and not has_long_word(word) else word
        for word in text.split(" ")
    ]
    # A long name is best broken before a point, which keeps a parameter's key whole.
    words = [
        Markup("<wbr>.").join(word.split(".")) if has_long_word(word) and word[:1].isalpha() else word for word in words
    ]
    return Markup(" ").join(words)


def ends_in_notes(table: Table) -> bool:
    """Notes are sentences, and get a line of their own under their row."""
    return table.headings[-1] == "Note"


def in_page_widths(table: Table) -> list[Table]:
    """The table itself, or if it is too wide its columns in several tables. Each repeats those that name the rows."""
    widths = [
        _GAP + _CHARACTER * min(max(map(_longest_word, column)), _LONGEST_WORD)
        for column in zip(table.headings, *table.rows, strict=True)
    ]
    if ends_in_notes(table):
        widths[-1] = 0.0
    naming = list(range(2 if table.headings[:2] == ["Test", "Well"] else 1))
    parts = [[*naming]]
    for column in range(len(naming), len(widths)):
        if sum(widths[i] for i in parts[-1]) + widths[column] > _PAGE:
            parts.append([*naming])
        parts[-1].append(column)
    return [
        Table(
            [table.headings[i] for i in part],
            [[row[i] for i in part] for row in table.rows],
            [table.numeric[i] for i in part],
        )
        for part in parts
    ]
