"""Recognises the type of a table from the name of its file, sheet or slot, or from its Lowestoft header."""

import re
from pathlib import PurePosixPath

from ...estimation.stock_data import SURVEY
from ..grid import keyword
from .lowestoft import LowestoftHeader

SURVEY_TIMES = "survey_times"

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
    "total_catch": "summary catch total_catch caton catch_obs catches",
    "landings_numbers": "latage ln landings_n lanum landings_numbers landings_at_age",
    "discards_numbers": "datage dn discards_n disnum discards_numbers discards_at_age",
    "landed_fraction": "landfrac lf landed_fraction landing_fraction",
    "landings_weight": "wlandings lw landings_wt weland landings_weight landings_weights",
    "discards_weight": "wdiscards dw discards_wt wedis discards_weight discards_weights",
    "total_landings": "landings laton total_landings",
    "ssb": "ssb spawning_biomass",
    "fbar": "fbar mean_f",
    "reference_points": "refpts refpoints ref_points ref_pts reference_points referencepoints brp brps",
    SURVEY_TIMES: "surveytime survey_times",
}
_BY_FILE_NAME = {name: kind for kind, names in _FILE_NAMES.items() for name in names.split()}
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
    # FLR's own, where 1 to 3 are the landings.
    22: "discards_numbers",
    23: "discards_weight",
    24: "total_catch",
    25: "catch_numbers",
    26: "catch_weight",
}
_PARTS_OF_CATCH = {
    "landing": {1: "total_landings", 2: "landings_numbers", 3: "landings_weight"},
    "discard": {2: "discards_numbers", 3: "discards_weight"},
    "bycatch": {},
}
_SUITE_NAME = re.compile(
    r"(canum|caton|weca|west|natmor|matprop|fprop|mprop|lanum|laton|weland|disnum|wedis)$"
)
_UNIT_AT_END = re.compile(
    r"(_in)?_(g|grams|kg|t|tonnes|lbs?|ones|thousands?|millions?|billions?|x?_?1000s?|000s?|1e[369])$"
)


def without_unit(name: str) -> str:
    """Return the keyword of a file or sheet, such as weights_g, without its unit."""
    return _UNIT_AT_END.sub("", name)


def stem(path: str) -> str:
    """Return a file's name as a keyword, without its folder or ending."""
    return keyword(PurePosixPath(path).stem)


def type_by_name(name: str) -> str | None:
    """Return the table type that a file's stem, a sheet's title or an FLStock's slot names, if any."""
    name = keyword(name)
    kind = _BY_FILE_NAME.get(name) or _BY_FILE_NAME.get(without_unit(name))
    return kind or (SURVEY if _SURVEY_NAME.match(name) else None)


def is_taf_name(name: str) -> bool:
    """Return whether this is the name that ICES TAF uses. Such a table is preferred to others of its type."""
    return any(keyword(name) == names.split()[0] for names in _FILE_NAMES.values())


def type_of_lowestoft_file(path: str, header: LowestoftHeader) -> str | None:
    """Return the table type, from the name, code and title. The code is not enough, as programs differ in it."""
    name = stem(path)
    words = header.title.lower()
    code = header.code
    # FLR puts the stock's name before the suite's: sai-WECA.txt.
    suite_name = _SUITE_NAME.search(name)
    if kind := _BY_FILE_NAME.get(suite_name[0] if suite_name else name):
        return kind
    if code in (1, 2, 3):
        if re.search(r"land\w*[ _.]?frac|(fraction|proportion) landed", words):
            return "landed_fraction"
        if code == 1 and not header.is_by_year_only:
            return None
        parts = [kinds for word, kinds in _PARTS_OF_CATCH.items() if word in words]
        if len(parts) == 1:
            return parts[0].get(code)
    if code in _BY_LOWESTOFT_CODE:
        return _BY_LOWESTOFT_CODE[code]
    if re.search(r"before.spawning|spwn|discard", words):
        return None
    if re.search(r"fishing.?mortalit|harvest|f.at.age", words):
        return "fishing_mortality"
    if re.search(r"(stock|population).?(n\b|number)|abundance", words):
        return "numbers"
    return _BY_FILE_NAME.get(name.rpartition("_")[2])
