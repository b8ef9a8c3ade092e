"""The statistics that every case offers. A case can replace one with its own statistic of the same id.

Stored cases and studies name these by id alone, so what one measures must never change.
"""

from typing import Any

from ..model.statistic import Statistic
from .trajectories import KOBE_GREEN

_LAST_YEAR: dict[str, Any] = {"years": ("end", "end")}
_RISK: dict[str, Any] = {"summary": "probability", "better": "lower"}
_BELOW_BLIM: dict[str, Any] = {
    "objective": "Keep spawning biomass above its limit",
    "variable": "ssb",
    "relative_to": "ssb_lim",
    "below": 1,
    "better": "lower",
}
_GREEN: dict[str, Any] = {
    "objective": "Be neither overfished nor overfishing",
    "variable": KOBE_GREEN,
    "above": 0,
    "summary": "probability",
    "better": "higher",
}
_STOCK: dict[str, Any] = {"objective": "Keep the stock large", "better": "higher"}
_CATCH: dict[str, Any] = {
    "objective": "Catch well in every period",
    "variable": "catch",
    "better": "higher",
}

STANDARD = {
    statistic.id: statistic
    for statistic in (
        Statistic(
            id="ices_prob1",
            label="Prob1: mean yearly chance of SSB below Blim, {first}–{last}",
            over_years="each",
            summary="probability",
            **_BELOW_BLIM,
        ),
        Statistic(
            id="ices_prob2",
            label="Prob2: chance of SSB ever below Blim, {first}–{last}",
            over_years="min",
            summary="probability",
            **_BELOW_BLIM,
        ),
        Statistic(
            id="ices_prob3",
            label="Prob3: highest yearly chance of SSB below Blim, {first}–{last}",
            over_years="each",
            summary="highest_probability",
            **_BELOW_BLIM,
        ),
        Statistic(
            id="p_ssb_lowest_below_40pct_msy",
            label="Chance of SSB ever below 40% of the SSB at MSY, {first}–{last}",
            objective=_BELOW_BLIM["objective"],
            variable="ssb",
            relative_to="ssb_msy",
            over_years="min",
            below=0.4,
            **_RISK,
        ),
        Statistic(id="p_kobe_green", label="Chance of Kobe green in {last}", **_LAST_YEAR, **_GREEN),
        Statistic(
            id="p_kobe_green_mean",
            label="Mean yearly chance of Kobe green, {first}–{last}",
            over_years="each",
            **_GREEN,
        ),
        Statistic(
            id="p_b_end_below_bmsy",
            label="Chance of being below BMSY in {last}",
            objective=_GREEN["objective"],
            variable="b_over_bmsy",
            below=1,
            **_LAST_YEAR,
            **_RISK,
        ),
        Statistic(
            id="p_b_end_below_80pct_bmsy",
            label="Chance of being below 80% of BMSY in {last}",
            objective=_GREEN["objective"],
            variable="b_over_bmsy",
            below=0.8,
            **_LAST_YEAR,
            **_RISK,
        ),
        Statistic(
            id="p_f_above_fmsy_highest",
            label="Highest yearly chance of F above FMSY, {first}–{last}",
            objective=_GREEN["objective"],
            variable="f_over_fmsy",
            over_years="each",
            above=1,
            summary="highest_probability",
            better="lower",
        ),
        Statistic(
            id="depletion_end",
            label="SSB in {last}, relative to B0",
            variable="ssb",
            relative_to="ssb_unfished",
            **_LAST_YEAR,
            **_STOCK,
        ),
        Statistic(
            id="depletion_lowest",
            label="Lowest SSB, relative to B0",
            variable="ssb",
            relative_to="ssb_unfished",
            over_years="min",
            **_STOCK,
        ),
        Statistic(
            id="b_end_over_bmsy",
            label="Biomass in {last}, relative to BMSY",
            variable="exploitable_biomass",
            relative_to="bmsy",
            **_LAST_YEAR,
            **_STOCK,
        ),
        Statistic(
            id="b_lowest_over_bmsy",
            label="Lowest biomass, relative to BMSY",
            variable="exploitable_biomass",
            relative_to="bmsy",
            over_years="min",
            **_STOCK,
        ),
        Statistic(id="catch_short_term", label="Short-term catch, {first}–{last}", term="short", **_CATCH),
        Statistic(id="catch_medium_term", label="Medium-term catch, {first}–{last}", term="medium", **_CATCH),
        Statistic(id="catch_long_term", label="Long-term catch, {first}–{last}", term="long", **_CATCH),
        Statistic(id="catch_long", label="Average catch, {first}–{last}", **_CATCH),
        Statistic(
            id="tac_change",
            label="Change in the TAC at each decision, {first}–{last}",
            objective="Keep the TAC steady",
            variable="tac",
            over_years="decisions",
            better="lower",
        ),
    )
}
