"""What a column heading names, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass

from .._units import METRES, SECONDS, symbol

_ROLES = {
    "time": "time t elapsed elapsedtime timeelapsed et times pumpingtime timesincestart timesincepumpingstarted",
    "drawdown": "drawdown s dd ddn drawdowns displacement observed observeddrawdown measureddrawdown",
    "well": "well wellname wellid observationwell obswell piezometer",
    "test": "test testname testid",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}


@dataclass(frozen=True)
class Heading:
    text: str
    name: str
    unit: str | None

    @property
    def role(self) -> str | None:
        if self.unit is None and symbol(self.name) in SECONDS and self.name.casefold() != "s":
            return "time"
        return _ROLE_OF.get(re.sub(r"[\W_]", "", self.name).casefold())

    @property
    def time_unit(self) -> str | None:
        return self.unit or (symbol(self.name) if symbol(self.name) in SECONDS else None)


def folded(name: object) -> str:
    """A name as it is matched: letter case, padding and Unicode form do not count."""
    # A leading apostrophe is how our own CSV files keep a name from running as a formula.
    return unicodedata.normalize("NFKC", str(name)).strip().removeprefix("'").casefold()


def parse_heading(text: str) -> Heading:
    """Split `Drawdown (ft)`, `time_min`, `t [s]`, `Time, min`, `timeMin` or `time in days`."""
    text = unicodedata.normalize("NFKC", text).strip()
    if bracketed := re.fullmatch(r"(.+?)[\s_]*[(\[]\s*(?:in\s+)?(.+?)\s*[)\]]", text):
        return Heading(text, bracketed[1], symbol(bracketed[2]))
    suffixed = re.fullmatch(r"(.+?)(?:[\s_]in[\s_]|[\s_,/.-]+|(?<=[a-z])(?=[A-Z]))([^\W\d_]+)\.?", text)
    if suffixed and (symbol(suffixed[2]) in METRES or symbol(suffixed[2]) in SECONDS):
        return Heading(text, suffixed[1], symbol(suffixed[2]))
    return Heading(text, text, None)
