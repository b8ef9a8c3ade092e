"""Every family of rules and every preset: alone, under constraints, and in annual advice."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import mse_core as mse

from .items import Item, built_in, fields, recorded

_PLUGIN = "regression_plugin"
_ON_AN_ASSESSMENT = ("ices_advice", "nafo_leaf", "arctic_cod", "forty_ten", "tier_3")
_ON_SURVEYS = ("ices_2_over_3", "ices_rb", "ices_chr", "swordfish_steps", "ismooth", "production")
_PRESETS = {
    "halibut-2023": (
        *("combined", "target", "slope", "adopted-2024", "constant_catch", "no_fishing"),
        *(*_ON_AN_ASSESSMENT, *_ON_SURVEYS, _PLUGIN),
    ),
    "cod-3m": ("hockey_stick", "ices_advice", "ices_chr"),
    "sardine": ("HG-J", "F", "A", "M", "forty_ten"),
}
_USUAL_TAC = {"halibut-2023": 15_000, "cod-3m": 12_000, "sardine": 100}
_YEARS = {"halibut-2023": 14, "cod-3m": 14, "sardine": 64}
_OWN_SETTINGS: dict[str, dict[str, float | None]] = {
    "combined": {"gamma": 0.25, "mu": 0.9, "lambda_up": 0.5, "lambda_down": 1.5, "alpha": 1.1, "window": 2},
    "target": {"gamma": 0.3, "delta_up": 0.3, "delta_down": 0.3},
    "hockey_stick": {"f_target": 0.25, "delta_up": 1, "delta_down": 1},
    "ices_advice": {"scale": 0.8, "x2": 1.5, "y1": 0.1, "leaf": 0.3, "forecast_years": 2},
    "forty_ten": {"spr": 0.5, "scale": 0.9},
    "ices_2_over_3": {"recent": 1, "earlier": 2, "multiplier": 0.9, "catch_years": 3},
    "ices_chr": {"multiplier": 0.8, "safeguard": None},
    "ismooth": {"neighbours": 7, "multiplier": 0.9},
    "production": {"shape": 1.2, "prior_sd": 0.3},
}


@mse.register_procedure(_PLUGIN, "A rule that is written in Python", needs=("surveys", "catches"))
@dataclass(frozen=True)
class _Plugin:
    """Follows the surveys and the catches, and remembers how many good years there have been in a row."""

    gain: float = mse.parameter(0.2, 0, 1)

    def advise(self, seen: mse.Observations, previous_tac: np.ndarray) -> np.ndarray:
        level = seen.combined_index(3)
        seen.note("level", level)
        good_years = seen.state["good"] = np.where(level > 1, seen.state.get("good", 0) + 1, 0)
        base = (previous_tac + np.nanmean(seen.catches()[-3:], axis=0)) / 2
        return base * level**self.gain * (1 + seen.trend(5)) * (1 + 0.01 * good_years)


def _constraints(tac: float) -> dict[str, dict[str, float | None]]:
    """Lists each constraint alone, then some combinations, at sizes that change a TAC near `tac`."""
    alone = {
        "interval": 3,
        "smoothing": 0.5,
        "delta_up": 0.02,
        "delta_down": 0.02,
        "max_change": 0.03,
        "max_step": 0.02 * tac,
        "waived_below": 1.1,
        "min_change": 0.06,
        "min_step": 0.05 * tac,
        "min_tac": 1.1 * tac,
        "max_tac": 0.8 * tac,
    }
    combinations = (
        "max_tac+max_change",
        "max_tac+delta_up+delta_down",
        "min_tac+max_change",
        "interval+max_change+min_step",
        "smoothing+max_step",
        "max_change+smoothing+waived_below",
        "max_tac+min_change",
    )
    chosen: dict[str, dict[str, float | None]] = {
        name: {each: alone[each] for each in name.split("+")} for name in (*alone, *combinations)
    }
    band = {"min_tac": 0.7 * tac, "max_tac": 1.2 * tac, "max_change": 0.15, "min_change": 0.02}
    return {"alone": {}} | chosen | {"many": {**band, "interval": 2, "smoothing": 0.2}}


def _run(case: Any, cmp: mse.Cmp, years: int, om: str = "base") -> dict[str, Any]:
    results = mse.run_study(case, mse.Study(oms=(om,), cmps=(cmp,), replicates=6, years=years))
    return {name: results.trajectory(om, cmp.name, name) for name in ("tac", "catch", "ssb")} | {
        "shortfalls": results.shortfalls()
    }


def _observed(name: str) -> tuple[int, dict[str, dict[int, float | None]]]:
    """Makes up a year for advice, and a table that has what any rule reads."""
    case, tac = built_in(name), _USUAL_TAC[name]
    first, stock = case.timeline.first_year, case.oms["base"].stock
    data: dict[str, dict[int, float | None]] = {
        f"n_{stock.first_age + place}": {first + 1: number} for place, number in enumerate(stock.numbers)
    }
    data |= {"fbar": {first: 0.15}, "biomass_estimate": {first + 3: 6.0 * tac}}
    data |= {"catch": {first: 0.95 * tac, first + 1: tac}, "tac": {first + 1: tac, first + 2: tac}}
    if name == "halibut-2023":
        data |= {"can_autumn_2j3k": {2021: 21.15}, "eu_3no": {2021: 8.09, 2022: 10.28}}
        data |= {"eu_3m": {2021: 16.31, 2022: 13.49}}
    elif name == "cod-3m":
        data["survey"] = {first: 0.9, first + 1: 0.8}
    else:
        data["temperature"] = {first: 15.9, first + 1: 16.2, first + 2: 15.7, first + 3: 16.0}
    return first + 3, data


def _advice(name: str, cmp: mse.Cmp) -> dict[str, Any]:
    year, data = _observed(name)
    advice = mse.advise(built_in(name), data, year=year, previous_tac=_USUAL_TAC[name], cmp=cmp)
    return fields(advice, "year tac previous_tac held limit_bound steps warnings next_decision")


def _run_and_advice(name: str, cmp: mse.Cmp) -> dict[str, Any]:
    parts: dict[str, Callable[[], Any]] = {
        "run": partial(_run, built_in(name), cmp, _YEARS[name]),
        "advice": partial(_advice, name, cmp),
    }
    return {part: recorded(compute) for part, compute in parts.items()}


def _with_other_fleets() -> dict[str, Any]:
    return _run(built_in("sardine"), mse.Cmp(preset="ices_advice", name="Rule"), 64, "other_fleets")


def items() -> Iterator[Item]:
    """Lists each rule with each choice of settings."""
    for name, presets in _PRESETS.items():
        for preset in presets:
            own = {"own-settings": _OWN_SETTINGS[preset]} if preset in _OWN_SETTINGS else {}
            for label, settings in (_constraints(_USUAL_TAC[name]) | own).items():
                cmp = mse.Cmp(preset=preset, settings=settings, name="Rule")
                yield f"{name}/{preset}/{label}", partial(_run_and_advice, name, cmp)
    yield "sardine/ices_advice/other_fleets", _with_other_fleets
