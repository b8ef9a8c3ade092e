"""Takes over the recruitment curve that an assessment fitted, where it has one."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ...arrays import Array
from ...conditioning.future_stock import RECENT_YEARS, stock_from
from ...dynamics.equilibrium import unfished_spawners_per_recruit
from ...errors import InputError
from ...estimation.assessment import Assessment
from ...estimation.recruitment_fit import MIN_PAIRS
from ...model.stock import Recruitment
from .at_age import Reading

Form = Literal["mean", "hockey_stick", "beverton_holt", "ricker"]
_FAR_OUT = math.log(2)


def recruits_by(form: Form, a: Array | float, b: Array | float, spawners: Array) -> Array:
    """The curves as FLR writes them."""
    match form:
        case "mean":
            return a * np.ones_like(spawners)
        case "hockey_stick":
            return a * np.minimum(spawners, b)
        case "beverton_holt":
            return a * spawners / (b + spawners)
        case "ricker":
            return a * spawners * np.exp(-b * spawners)


def _curve(form: Form, a: float, b: float, fish: float, tonnes: float, unfished_spr: float) -> dict[str, Any]:
    """`fish` and `tonnes` convert the file's recruits and SSB."""
    match form:
        case "mean":
            return {"recruits": a * fish}
        case "hockey_stick":
            return {"recruits": a * b * fish, "breakpoint": b * tonnes}
        case "beverton_holt":
            most_spawners = a * fish * unfished_spr
            return {"asymptote": a * fish, "steepness": most_spawners / (most_spawners + 4 * b * tonnes)}
        case "ricker":
            return {"alpha": math.log(a * fish / tonnes), "beta": -b / tonnes}


def with_own_curve(
    reading: Reading, assessment: Assessment, form: Form, a: float, b: float, gives_the_mean: bool = False
) -> Assessment:
    """`a` and `b` are in the file's units. The spread is that of the assessment's recruits about the curve."""
    fish, pairs = reading.to_thousands, assessment.stock_recruit_pairs()
    tonnes = fish if assessment.stated.ssb_unit else reading.to_tonnes
    expected = fish * recruits_by(form, a, b, pairs.spawners.to_numpy() / tonnes)
    residuals = np.log(pairs.recruits.to_numpy() / expected)
    try:
        if not (a > 0 and b >= 0 and len(pairs) >= MIN_PAIRS and abs(residuals.mean()) < _FAR_OUT):
            raise InputError("It does not pass through the stock's recruits.")
        stock = stock_from(assessment, reading.options.recent_years or RECENT_YEARS)
        curve: dict[str, Any] = {"kind": form} | _curve(
            form, a, b, fish, tonnes, unfished_spawners_per_recruit(stock)
        )
        if curve.get("steepness", 1) <= 0.2:
            raise InputError("With recent weights and maturity, the stock could not replace itself on it.")
        recruitment = Recruitment.parse(
            {"curve": curve, "sd": residuals.std(ddof=1), "mean_corrected": gives_the_mean}
        )
    except InputError as error:
        reading.warn(f"Its own recruitment curve is not used, and one is fitted. {error}")
        return assessment
    return assessment.replace(stated=replace(assessment.stated, recruitment=recruitment))
