"""What a table can be in an assessment, and the names that tables go by."""

import re
from collections.abc import Iterable
from pathlib import PurePosixPath

from ..grid import keyword
from .units import without_unit

ROLE_NAMES = {
    "numbers": "Numbers at age",
    "fishing_mortality": "F at age",
    "weight": "Stock weights",
    "maturity": "Maturity",
    "natural_mortality": "Natural mortality",
    "catch_weight": "Catch weights",
    "catch_numbers": "Catch at age",
    "f_before_spawning": "Share of F before spawning",
    "m_before_spawning": "Share of M before spawning",
    "total_catch": "Total catch",
}
REQUIRED = ("numbers", "fishing_mortality", "weight", "maturity", "natural_mortality")
SURVEY, SURVEY_TIMES = "survey", "survey_times"

# The ICES TAF name first, then those of SAM, FLR, the VPA suite and plain English.
_FILE_NAMES = {
    "numbers": "natage n naa stock_n stockn numbers stock_numbers numbers_at_age n_at_age",
    "fishing_mortality": "fatage f faa harvest fishing_mortality f_at_age",
    "weight": "wstock sw stock_wt west weight weights stock_weight stock_weights",
    "maturity": "maturity mo mat matprop",
    "natural_mortality": "natmort nm m natmor natural_mortality",
    "catch_weight": "wcatch cw catch_wt weca catch_weight catch_weights",
    "catch_numbers": "catage cn catch_n canum catch_numbers catch_at_age",
    "f_before_spawning": "propf pf fprop harvest_spwn",
    "m_before_spawning": "propm pm mprop m_spwn",
    "total_catch": "summary catch total_catch caton",
    SURVEY_TIMES: "surveytime survey_times",
}
_BY_FILE_NAME = {name: role for role, names in _FILE_NAMES.items() for name in names.split()}
_SURVEY_NAME = re.compile(r"survey|ibts|bts|index|indices|cpue|tun")
_BY_LOWESTOFT_CODE = {
    1: "total_catch",
    2: "catch_numbers",
    3: "catch_weight",
    4: "weight",
    5: "natural_mortality",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
}
_ABOUT_AN_INDEX = {
    *("cv", "se", "sd", "sigma", "σ", "std", "stdev", "stderr", "logsd", "logse", "sdlog", "var", "variance"),
    *("error", "err", "deviation", "variation", "uncertainty", "precision", "ci", "cl", "confidence"),
    *("lower", "upper", "low", "high", "lo", "hi", "lwr", "upr", "lcl", "ucl", "lci", "uci", "lb", "ub"),
    *("min", "max", "hauls", "tows", "stations", "samples"),
}
_FILLERS = {
    *(
        "log",
        "ln",
        "of",
        "the",
        "standard",
        "dev",
        "coefficient",
        "limit",
        "bound",
        "interval",
        "percent",
        "pct",
    ),
    *("relative", "index", "survey", "number", "no", "n", "p", "q"),
}


def stem(path: str) -> str:
    """A file's name as a keyword, without its folder or ending."""
    return keyword(PurePosixPath(path).stem)


def role_by_name(name: str) -> str | None:
    """`name` is a file's stem, a sheet's title or an FLStock slot."""
    name = keyword(name)
    role = _BY_FILE_NAME.get(name) or _BY_FILE_NAME.get(without_unit(name))
    return role or (SURVEY if _SURVEY_NAME.match(name) else None)


def is_taf_name(name: str) -> bool:
    """Whether ICES TAF calls a table so, which gives it the first claim to its role."""
    return any(keyword(name) == names.split()[0] for names in _FILE_NAMES.values())


def lowestoft_role(path: str, title: str, code: int) -> str | None:
    """The codes of N and F differ between programs, and landings share the catch's, so the words count too."""
    if role := _BY_FILE_NAME.get(stem(path)):
        return role
    words = title.lower()
    is_part_of_catch = re.search(r"discard|landing|bycatch", words) or stem(path) in (
        "lw",
        "dw",
        "lf",
        "ln",
        "dn",
    )
    if code in _BY_LOWESTOFT_CODE:
        return None if is_part_of_catch and code in (2, 3) else _BY_LOWESTOFT_CODE[code]
    if re.search(r"fishing.?mortalit|harvest|f.at.age", words):
        return "fishing_mortality"
    return "numbers" if re.search(r"(stock|population).?(n\b|number)|abundance", words) else None


def describes_an_index(heading: str, headings: Iterable[str]) -> bool:
    """Whether a column is an index's error, limit or sample size: "CV", or "Trawl CV" but not "SE Shelf"."""

    def words_of(text: str) -> set[str]:
        return set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower()))

    words = words_of(heading)
    if not words & _ABOUT_AN_INDEX and not re.fullmatch(r"[pq]?[\d.,]+ ?%|[pq][\d.]{2,}", heading.lower()):
        return False
    rest = words - _ABOUT_AN_INDEX - _FILLERS
    others = [words_of(other) for other in headings if other != heading]
    return not rest or any(rest <= other and not other & _ABOUT_AN_INDEX for other in others)
