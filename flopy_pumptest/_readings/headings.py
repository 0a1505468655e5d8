"""What a column heading names, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass

from .._core.units import SECONDS, WATER_METRES, symbol

_ROLES = {
    "time": "time t elapsed elapsedtime timeelapsed et times pumpingtime timesincestart timesincepumpingstarted",
    "date": "date datetime dateandtime timestamp month",
    "drawdown": "drawdown s dd ddn drawdowns displacement observed observeddrawdown measureddrawdown",
    "level": "level waterlevel head waterhead hydraulichead stage elevation levelsurfaceelevation sensordepth wl h",
    "depth": "depthtowater dtw leveldtw leveldepthtowater dip",
    "bare depth": "depth waterdepth",
    "pressure": "pressure abspres absolutepressure waterpressure",
    "barometer": "barometer baro barometricpressure abspresbarom airpressure atmosphericpressure",
    "rate": "rate q discharge flow flowrate pumpingrate",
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
    def key(self) -> str:
        return re.sub(r"[\W_]", "", self.name).casefold()

    @property
    def role(self) -> str | None:
        if self.unit is None and symbol(self.name) in SECONDS and self.key not in ("s", "h"):
            return "time"
        return _ROLE_OF.get(self.key)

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
    # Loggers append serial numbers and time zones.
    bare = re.sub(r"\s*\((LGR S/N[^)]*|\d{5,})\)$|,? GMT ?[-+][\d:]+$", "", text[:200])
    if bracketed := re.fullmatch(r"(.+?)[\s_]*[(\[]\s*(?:in\s+)?(.+?)\s*[)\]]", bare):
        return Heading(text, bracketed[1], symbol(bracketed[2]))
    if rate := re.fullmatch(r"(?i)(rate|q|discharge|flow)[\s_,]+(.+)", bare):
        unit = re.sub(r"_(per_)?", "/", rate[2])
        return Heading(text, bare, None) if unit.casefold() == "rate" else Heading(text, rate[1], symbol(unit))
    suffixed = re.fullmatch(r"(.+?)(?:[\s_]in[\s_]|[\s_,/.-]+|(?<=[a-z])(?=[A-Z]))([^\W\d_]+(?:2[Oo])?)\.?", bare)
    if suffixed and (symbol(suffixed[2]) in WATER_METRES or symbol(suffixed[2]) in SECONDS):
        return Heading(text, suffixed[1], symbol(suffixed[2]))
    return Heading(text, bare, None)
