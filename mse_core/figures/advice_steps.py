"""What each step of a rule's working is called, and how its value is shown."""

from ..model.case import Case
from ..numerals import number
from ..procedures.index_rules import ConstantHarvestRate, IndexRatio, SmoothedTrend
from ..procedures.procedure import Rule
from ..procedures.shapes import Shape
from ..study.setting_units import estimate_unit

# {mass}, {ssb} and {estimate} stand for the case's units.
_LABELS = {
    "level": "Combined index, J",
    "slope": "Combined trend, m",
    "mean_temperature": "Mean temperature of three years (°C)",
    "emsy": "EMSY at that temperature",
    "fraction": "FRACTION",
    "intended_f": "F that the rule intends",
    "estimate": "Biomass estimate ({estimate})",
    "target_tac": "TAC by the target rule ({mass})",
    "slope_tac": "TAC by the slope rule ({mass})",
    "mean_tac": "Mean of the two ({mass})",
    "unlimited_tac": "TAC before the Δ limit ({mass})",
    "lowest_tac": "Lowest that the Δ limit allows ({mass})",
    "highest_tac": "Highest that the Δ limit allows ({mass})",
    "guideline": "Harvest guideline, HG ({mass})",
    "ofl": "Overfishing limit, OFL ({mass})",
    "abc": "Acceptable catch, ABC ({mass})",
    "unconstrained_tac": "TAC by the rule, before its constraints ({mass})",
    "capped_ratio": "Ratio within its cap",
    "safeguard": "Safeguard, b",
    "recent_catch": "Mean recent catch, A ({mass})",
    "catch_per_index": "Target catch for each unit of the index, HR ({mass})",
    "assessed_ssb": "Spawning biomass in the TAC's year ({ssb})",
    "assessed_biomass": "Exploitable biomass in the TAC's year ({mass})",
    "assumed_recruits": "Recruits in the TAC's year",
    "fitted_msy": "MSY of the fitted model ({mass})",
    "fitted_fmsy": "FMSY of the fitted model (a year)",
    "fitted_status": "Fitted biomass over its BMSY",
    "fit_failed": "Did the fit fail?",
    "limits_waived": "Are the limits on change waived?",
}


def _own_labels(rule: Rule) -> dict[str, str]:
    """Those whose meaning depends on the rule."""
    if isinstance(rule, Shape):
        return {"status": rule.axes[0], "response": f"From the shape: {rule.axes[1]}"}
    trigger = {"status": "Index over the safeguard's trigger"}
    if isinstance(rule, IndexRatio):
        return trigger | {"ratio": "Recent surveys over the earlier ones, r"}
    if isinstance(rule, ConstantHarvestRate):
        return trigger | {"level": "Recent index over its reference mean, I"}
    return {"ratio": "Yearly ratio of the smoothed index, r"} if isinstance(rule, SmoothedTrend) else {}


def step_row(case: Case, rule: Rule, name: str, value: float) -> list[str]:
    """A label and a value. A step of a user's rule keeps the name that it was noted under."""
    labels, units = _LABELS | _own_labels(rule), case.units
    label = (
        labels[name].format(mass=units.mass, ssb=units.ssb, estimate=estimate_unit(case))
        if name in labels
        else name
    )
    if name in ("fit_failed", "limits_waived"):
        return [label, "Yes" if value else "No"]
    return [label, f"{value:.2%}" if name in ("emsy", "fraction") else number(value, 4)]
