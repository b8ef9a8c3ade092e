"""The kinds of summary that a statistic can have. To add one, add an entry to SUMMARIES."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Array
from ..wording import N_
from . import estimators
from .estimators import Estimator


@dataclass(frozen=True)
class SummaryKind:
    """How a summary is computed, shown and checked.

    Attributes
    ----------
    estimate : callable
        Returns the value and its Monte Carlo error.
    formula : str
        May contain {term} (what is measured), {chance} (its probability), {chance_over_risk} (that
        probability compared with the statistic's `risk`) and {share} (the case's interval, in percent).
    result : str
        An "amount" and a "dispersion" have the unit of the variable. The others summarise events:
        a "probability" is from 0 to 1, a "percent" is from 0 to 100, a "year_count" is from 0 to the
        number of years, and a "duration" is in years.
    is_average : bool
        Whether it is a typical value, so that it can be shown as "the catch" or "the stock" of a CMP.
    has_interval : bool
        Whether `estimate` also gives the interval among replicates.
    needs_each_year : bool
        Whether the statistic must have over_years = "each".
    average_years : callable
        Reduces the years of each replicate to one value, for a box plot.
    caution : str
        A note for the reader, shown if the statistic covers more than one year.
    """

    estimate: Estimator
    formula: str
    result: Literal["amount", "dispersion", "probability", "percent", "year_count", "duration"]
    is_average: bool = False
    has_interval: bool = False
    needs_each_year: bool = False
    average_years: Callable[..., Array] = np.nanmean
    caution: str = ""

    @property
    def is_of_events(self) -> bool:
        """Whether the statistic needs a threshold, which turns its values into events."""
        return self.result not in ("amount", "dispersion")

    @property
    def maximum(self) -> int | None:
        """The highest possible result, if it does not depend on the case."""
        return {"probability": 1, "percent": 100}.get(self.result)

    @property
    def usual_range(self) -> int | None:
        """The size by which a miss of a limit is divided, to compare criteria. None means the limit itself."""
        return 20 if self.result == "year_count" else self.maximum


SUMMARIES = {
    "median": SummaryKind(
        estimators.quantile(0.5, with_interval=True),
        N_("{term}: median and {share}% interval"),
        "amount",
        is_average=True,
        has_interval=True,
        average_years=np.nanmedian,
    ),
    "mean": SummaryKind(estimators.mean, N_("mean of {term}"), "amount", is_average=True),
    "sd": SummaryKind(estimators.standard_deviation, N_("standard deviation of {term}"), "dispersion"),
    "probability": SummaryKind(estimators.probability, "{chance}", "probability"),
    "highest_probability": SummaryKind(
        estimators.highest_probability,
        N_("highest {chance}"),
        "probability",
        needs_each_year=True,
        caution=N_(
            "The highest of many yearly chances is biased upward, and more so with few simulated futures or "
            "many years. What is too close to call allows for that."
        ),
    ),
    "percent": SummaryKind(estimators.percent, N_("% of years with {term}"), "percent"),
    "years_at_risk": SummaryKind(
        estimators.years_at_risk,
        N_("count of years with {chance_over_risk}"),
        "year_count",
        needs_each_year=True,
    ),
    "spell": SummaryKind(
        estimators.spell_length, N_("mean run of years with {term}"), "duration", needs_each_year=True
    ),
}
