"""Looks for the signs of wrong units or mismatched files. These warn; the user decides."""

import numpy as np
import pandas as pd

from ...estimation.assessment import Assessment
from ...performance.captions import number
from .age_tables import AgeTable
from .wild_cells import HIGH_F, cohorts_add_up

_FAR_OUT = 30  # halfway, on a log scale, to a thousandfold
_OUT = 2
_HEAVY_KILOGRAMS, _LIGHT_KILOGRAMS = 100, 0.002


def _typical_ratio(ours: "pd.Series[float]", theirs: "pd.Series[float]") -> float:
    ratios = (ours / theirs).replace([0, np.inf], np.nan).dropna()
    return float(ratios.median()) if len(ratios) else 1.0


def _times(ratio: float) -> str:
    return f"{number(ratio, 2)} times" if ratio > 1 else f"1/{number(1 / ratio, 2)} of"


def doubts(
    assessment: Assessment, total_catch: tuple[str, "pd.Series[float]"] | None, catch_numbers: AgeTable | None
) -> list[str]:
    """The assessment is in thousands and kg, and so its catch is in tonnes."""
    found = []
    if total_catch:
        name, reported = total_catch
        ratio = _typical_ratio(assessment.catch, reported)
        if not 1 / _OUT < ratio < _OUT:
            cause = (
                "Check the units of numbers and weights."
                if not 1 / _FAR_OUT < ratio < _FAR_OUT
                else "Are they of the same stock?"
            )
            found.append(
                f"N, F and the weights give a catch in tonnes that is {_times(ratio)} that in {name}. {cause}"
            )
    if catch_numbers:
        total = assessment.total_mortality
        caught = (assessment.numbers * assessment.fishing_mortality / total * (1 - np.exp(-total))).sum(
            axis=1
        )
        ratio = _typical_ratio(caught, catch_numbers.values.sum(axis=1))
        if not 1 / _FAR_OUT < ratio < _FAR_OUT:
            found.append(
                f"N and F give a catch in numbers that is {_times(ratio)} that "
                f"in {catch_numbers.name}. Check the units of both."
            )

    heaviest = float(assessment.weight.mean().max())
    if not _LIGHT_KILOGRAMS < heaviest < _HEAVY_KILOGRAMS:
        likely = "grams" if heaviest > 1 else "tonnes"
        found.append(
            f"The heaviest age weighs {number(heaviest)} kg, which puts the "
            f"catch at {number(assessment.catch.iloc[-1])} t. "
            f"If the weights are in {likely}, change their unit."
        )
    ratio = _typical_ratio(assessment.catch_weight.mean(), assessment.weight.mean())
    if not 1 / _FAR_OUT < ratio < _FAR_OUT:
        found.append(
            f"The catch weights are {_times(ratio)} the stock weights. They must be in the same units."
        )
    if assessment.fbar.median() > HIGH_F:
        found.append(
            f"F is typically {number(assessment.fbar.median())}, which no stock survives. Is that the right table?"
        )

    if not cohorts_add_up(assessment):
        found.append(
            "The cohorts do not decline at the rate that F and M imply. Do N, F and M come from the same assessment?"
        )
    return found
