"""pumptest.txt, which tells the user how to get a well's drawdown from the copy of their host."""

from collections.abc import Mapping

from .copies import HEADS, observation_name
from .schedule import Splice
from .wells import Scales


def guide_text(
    title: str, spliced: Splice, shares: Mapping[str, Mapping[int, float]], *, at: float, start: float, scales: Scales
) -> str:
    """`shares` is by well and node. The test begins at `at` on the host's clock, and at `start` on the site's."""
    first, last = spliced.first + 1, spliced.first + len(spliced.test)
    lines = [
        f"{title}: the host with the test in periods {first} to {last}, from its time {at:g}.",
        "",
        f"A run writes the heads of the cells at each well to {HEADS}, in the host's units.",
        "The head at a well is the mean of its cells, weighted by their shares of the screen:",
    ]
    for name, by_node in shares.items():
        terms = [f"{share:.6g} * {observation_name(node)}" for node, share in by_node.items()]
        lines.append(f"  {name} = {' + '.join(terms)}")
    lines += [
        "",
        "The model's drawdown is that head in a run without the test, less that head in a run with it.",
        "For the run without the test, take the line of pumptest.wel out of the model's name file.",
        f"The site's time t is the host's {at:.12g} + {scales.time:.12g} * (t - {start:.12g}),",
        f"and one of the site's units of length is {scales.length:.12g} of the host's.",
        "",
        "These heads leave out the correction near the well, with any skin and casing storage, and any well loss",
        "and offsets. added_drawdown.csv has, for each reading and in the site's units, the model's drawdown",
        "(modflow), what is added to it (added), and their sum (reported). The first is extrapolated to time",
        "steps of no length, so a run of this copy differs from it by the small error of its own steps.",
    ]
    return "\n".join(lines) + "\n"
