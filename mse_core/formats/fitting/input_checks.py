"""What looks wrong in a fit's inputs. A model would fit it all the same, so these warn, and the user decides."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...arrays import Array
from ...checks.outliers import odd_at_age, odd_catches
from ...errors import InputError
from ...estimation.assessment_metadata import ReportedSeries
from ...estimation.level_shifts import step_in, step_words
from ...model.fit_inputs import FitInputs
from ...model.fit_settings import ModelName
from ..assessment.alignment import places
from ..assessment.plausibility import odd_weights
from ..assessment.roles import ROLE_NAMES
from ..grid import listed

_TOTALS_DIFFER = 0.1
_LEAST_M = 0.001


def _frame(inputs: FitInputs, table: Array) -> pd.DataFrame:
    return pd.DataFrame(table, inputs.years, inputs.ages)


def _gaps_in_catch(inputs: FitInputs, name: str) -> list[str]:
    """To the state-space model, which knows no catch of 0."""
    catch, found = _frame(inputs, inputs.catch), []
    is_blank, is_nil = catch.isna().all(axis=1), (catch.fillna(0) == 0).all(axis=1)
    if closed := list(catch.index[is_nil & ~is_blank]):
        found.append(
            f"{name} is 0 at every age in {listed(closed)}. The model takes 0 as unknown, and carries F through those "
            "years. If the fishery was closed, give each age a tiny catch."
        )
    if blank := list(catch.index[:-1][(is_blank & np.isnan(inputs.catch_in_weight))[:-1]]):
        found.append(
            f"{name} has no catch for {listed(blank)}, so F there follows the other years and the surveys."
        )
    unseen = ~(catch[~is_nil] > 0) & (catch > 0).any()
    if unseen.any(axis=None):
        found.append(f"{name} is 0 or missing for {places(unseen)}. Such cells are left out of the fit.")
    if unfished := [age for age in inputs.ages if age and not (catch[age] > 0).any()]:
        found.append(f"{name} has no catch at age {listed(unfished)} in any year.")
    return found


def _against_the_total(inputs: FitInputs, name: str, total: ReportedSeries) -> list[str]:
    summed = _frame(inputs, inputs.catch * inputs.catch_weight).sum(axis=1)
    ratio = (summed.where(summed > 0) / total.values.where(total.values > 0)).dropna()
    if ratio.empty or abs(np.log(ratio.median())) < _TOTALS_DIFFER:
        return []
    return [
        f"{name} times the catch weights is typically {ratio.median():.3g} times the catch in {total.source}. Are they "
        "in thousands, kg and tonnes, and do both count discards?"
    ]


def doubts(
    inputs: FitInputs, sources: Mapping[str, str], total: ReportedSeries | None, model: ModelName
) -> list[str]:
    """Refuses only what no model could use."""
    names = ROLE_NAMES | dict(sources)
    if (is_nil := _frame(inputs, inputs.natural_mortality) < _LEAST_M).any(axis=None):
        raise InputError(
            f"{names['natural_mortality']} must be at least {_LEAST_M}, and is not for {places(is_nil)}."
        )
    if barren := [
        year for year, row in zip(inputs.years, inputs.weight * inputs.maturity, strict=True) if not row.any()
    ]:
        raise InputError(
            f"No age has both weight and maturity in {listed(barren)}, so there are no spawners."
        )
    found = _gaps_in_catch(inputs, names["catch_numbers"]) if model == "state-space" else []
    found += _against_the_total(inputs, names["catch_numbers"], total) if total else []
    caught = pd.Series(inputs.catch_in_weight, inputs.years).dropna()
    found += odd_catches(names["catch_numbers"], _frame(inputs, inputs.catch), caught)
    found += odd_weights(_frame(inputs, inputs.weight), _frame(inputs, inputs.catch_weight), caught.iloc[-1])
    for role in ("weight", "catch_weight", "maturity", "natural_mortality"):
        if role in sources:
            found += odd_at_age(names[role], role, _frame(inputs, getattr(inputs, role)))
    series = {names["catch_numbers"]: inputs.catch_in_weight}
    for each in inputs.surveys:
        series[f"Survey {each.name}"] = np.nansum(
            each.values * (inputs.weight if each.counts == "numbers" else 1), axis=1
        )
    for name, values in series.items():
        if step := step_in(dict(zip(inputs.years, values, strict=True))):
            found.append(f"{name} {step_words(*step)}")
    return found
