"""Names that are short enough for a figure."""

from collections import Counter

from .._site.site import Site

# In characters: the name of a well or a layer, and a title over half the width of a figure.
_LONGEST_NAME, _LONGEST_TITLE = 18, 44


def short_name(name: str, longest: int = _LONGEST_NAME) -> str:
    """Names often differ only at their ends."""
    half = longest // 2
    return name if len(name) <= longest else f"{name[: half - 1]}…{name[-half:]}"


def well_labels(site: Site) -> dict[str, str]:
    """By name. Wells that would look alike are numbered, and the report's table of wells has the key."""
    short = {name: short_name(name) for name in (*site.wells_and_ports, *site.wells)}
    counts = Counter(short.values())
    return {
        name: label if counts[label] == 1 else f"{short_name(name, _LONGEST_NAME - 4)} #{i}"
        for i, (name, label) in enumerate(short.items(), 1)
    }


def title(test: str, plot: str, longest: int = _LONGEST_TITLE) -> str:
    """The test's name takes all the room that the plot's leaves."""
    ending = f": {plot}"
    return short_name(test, max(longest - len(ending), 10)) + ending
