"""The library of published rules in cases/rules.toml, each scaled to a case's stock."""

import tomllib
from functools import lru_cache
from importlib import resources
from statistics import fmean
from typing import Any

from ..dynamics.reference_points import f_at_depletion, levels_with
from ..languages import current_language
from ..model.case import Case, Preset
from ..model.case_words import reworded_preset
from ..numerals import round_significant
from ..procedures.shapes import FEWEST_YEARS, MOST_YEARS_ON_RECORD

_LEAF_TRIGGER = 0.75  # of BMSY
# The priors that a yearly Schaefer model can take.
_PRIOR_RANGE = (0.005, 1.5)
_START_RANGE = (0.01, 2)


@lru_cache(maxsize=1)
def _entries() -> dict[str, dict[str, Any]]:
    return tomllib.loads(resources.files("mse_core").joinpath("cases/rules.toml").read_text("utf-8"))


def _surveyed_years(case: Case) -> set[int]:
    return {year for survey in case.monitoring.surveys.values() for year in survey.observed}


def has_catches(case: Case) -> bool:
    """Return whether every OM has enough recent surveyed years, with no gap in its catches since then."""
    first = case.timeline.first_year
    surveyed = _surveyed_years(case)
    recent = sorted(year for year in surveyed if year < first)[-FEWEST_YEARS:]
    return len(recent) == FEWEST_YEARS and all(
        om.history.get("catch", {}).keys() >= set(range(recent[0], first)) for om in case.oms.values()
    )


def _scales(case: Case) -> dict[str, float]:
    """Return the values that scale the library to the first OM. Those that its history cannot give are left out."""
    om = case.om(case.default_oms[0])
    fixed = case.timeline.fixed_catches
    levels = levels_with(om, case.monitoring, case.levels)
    scales = {
        "limit": levels["ssb_lim"] / levels["ssb_msy"],
        "leaf_trigger": max(_LEAF_TRIGGER, levels["ssb_trigger"] / levels["ssb_msy"]),
        "catch": (fixed[-1] if fixed else 0) or levels["msy"],
        "harvest_rate": min(max(levels["msy"] / levels["bmsy"], _PRIOR_RANGE[0]), _PRIOR_RANGE[1]),
    }
    surveyed = sorted(_surveyed_years(case))
    first_fitted = next((year for year in surveyed if year > surveyed[-1] - MOST_YEARS_ON_RECORD), 0)
    sizes = (("exploitable_biomass", "bmsy"), ("ssb", "ssb_msy"))
    starts = (
        size / levels[level] for name, level in sizes if (size := om.history.get(name, {}).get(first_fitted))
    )
    scales["start"] = min(max(next(starts, 1), _START_RANGE[0]), _START_RANGE[1])
    past_f = [f for year, f in om.history.get("fbar", {}).items() if year in surveyed]
    if past_f and fmean(past_f) > levels["fmsy"] / 1000:
        scales["rate"] = levels["fmsy"] / fmean(past_f)
    return {name: round_significant(value, 4) for name, value in scales.items()}


def _suits(case: Case, entry: dict[str, Any], scales: dict[str, float]) -> bool:
    parameters = entry.get("parameters", {})
    if "catch_years" in parameters and not has_catches(case):
        return False
    if "spr" in parameters and not all(
        f_at_depletion(om, parameters["spr"], "spawners_per_recruit") for om in case.oms.values()
    ):
        return False
    return set(entry.get("scaled", {}).values()) <= scales.keys()


def library_preset(case: Case, name: str) -> Preset | None:
    """Return a library rule scaled to the case, or None if it cannot be scaled."""
    return _scaled(case, name, current_language.get())


@lru_cache(maxsize=512)
def _scaled(case: Case, name: str, language: str) -> Preset | None:
    # The language is part of the cache's key.
    entry = dict(_entries()[name])
    scales = _scales(case)
    if not _suits(case, entry, scales):
        return None
    scaled = {parameter: scales[scale] for parameter, scale in entry.pop("scaled", {}).items()}
    entry["points"] = [
        [scaled.pop(f"x{count}", x), scaled.pop(f"y{count}", y)]
        for count, (x, y) in enumerate(entry.get("points", ()), 1)
    ]
    entry["origin"] = "illustrative"
    entry["parameters"] = entry.get("parameters", {}) | scaled
    entry["scaling"] = entry["scaling"].format(**scales)
    return reworded_preset(Preset.parse(entry), case.words)


def library_ids() -> list[str]:
    return list(_entries())
