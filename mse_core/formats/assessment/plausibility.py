"""Looks for the signs of wrong units or mismatched files. These warn; the user decides."""

import numpy as np
import pandas as pd

from ...checks.outliers import HIGH_F
from ...estimation.assessment import Assessment
from ...numerals import number
from .age_tables import AgeTable

_FAR_OUT = 30  # halfway, on a log scale, to a thousandfold
_HEAVY_KILOGRAMS, _LIGHT_KILOGRAMS = 100, 0.002


def typical_ratio(ours: "pd.Series[float]", theirs: "pd.Series[float]") -> float:
    """The median of ours over theirs, or 1 if they share no year."""
    ratios = (ours / theirs).replace([0, np.inf], np.nan).dropna()
    return float(ratios.median()) if len(ratios) else 1.0


def _times(ratio: float) -> str:
    return f"{number(ratio, 2)} times" if ratio > 1 else f"1/{number(1 / ratio, 2)} of"


def are_harvest_rates(numbers: pd.DataFrame, fishing: pd.DataFrame, natural: pd.DataFrame) -> bool:
    """Whether the cohorts decline as they would if the table of F held the share of the fish that is caught."""
    # The last two ages are left out, since both feed the plus group.
    total = -(numbers.shift(-1).shift(-1, axis=1) / numbers).where(lambda left: left > 0).apply(np.log)
    total = total.iloc[:, :-2].where(lambda z: z > natural.iloc[:, :-2] + 0.1)
    implied = total - natural
    if (fishing > 1).any(axis=None) or implied.count().sum() < 10:
        return False

    def misfit(expected: pd.DataFrame) -> float:
        errors = (fishing / expected - 1).abs().to_numpy()
        return float(np.median(errors[np.isfinite(errors)])) if np.isfinite(errors).any() else 0.0

    taken = 1 - implied.rsub(0).map(np.exp)
    rates: list[pd.DataFrame] = [implied / total * (1 - np.exp(-total)), taken, taken * np.exp(-natural / 2)]
    return misfit(implied) > 0.04 and min(map(misfit, rates)) < min(0.02, misfit(implied) / 5)


def odd_weights(weight: pd.DataFrame, catch_weight: pd.DataFrame, last_catch: float) -> list[str]:
    """Warnings of weights that do not look like kg."""
    found, heaviest = [], float(weight.mean().max())
    if not _LIGHT_KILOGRAMS < heaviest < _HEAVY_KILOGRAMS:
        likely = "grams" if heaviest > 1 else "tonnes"
        found.append(
            f"The heaviest age weighs {number(heaviest)} kg, which puts the catch at {number(last_catch)} t. "
            f"If the weights are in {likely}, change their unit."
        )
    ratio = typical_ratio(catch_weight.mean(), weight.mean())
    if not 1 / _FAR_OUT < ratio < _FAR_OUT:
        found.append(
            f"The catch weights are {_times(ratio)} the stock weights. They must be in the same units."
        )
    return found


def doubts(assessment: Assessment, catch_numbers: AgeTable | None) -> list[str]:
    """The assessment and `catch_numbers` are in thousands and kg."""
    found = []
    if catch_numbers:
        caught = assessment.catch_numbers.sum(axis=1)
        ratio = typical_ratio(caught, catch_numbers.values.sum(axis=1))
        if not 1 / _FAR_OUT < ratio < _FAR_OUT:
            found.append(
                f"N and F give a catch in numbers that is {_times(ratio)} that "
                f"in {catch_numbers.name}. Check the units of both."
            )

    found += odd_weights(assessment.weight, assessment.catch_weight, assessment.catch.iloc[-1])
    if assessment.fbar.median() > HIGH_F:
        found.append(
            f"F is typically {number(assessment.fbar.median())}, which no stock survives. Is that the right table?"
        )

    for level in ("ssb_lim", "ssb_trigger"):
        value = assessment.stated.levels.get(level)
        if value and not assessment.ssb.max() / _FAR_OUT**1.5 < value < assessment.ssb.max() * _FAR_OUT:
            found.append(
                f"The table of reference points has a biomass of {number(value)} t, but the highest SSB is "
                f"{number(assessment.ssb.max())} t. Give it in tonnes (--blim, --btrigger)."
            )
    return found
