"""Compare statistics with their criteria, and CMPs with each other."""

import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Mask
from ..errors import unknown
from ..model.base import FrozenModel, Id
from ..model.statistic import Criterion, Statistic
from ..summaries.estimators import Outcome, differ

START_STATUS = Statistic(id="start_status", label="", variable="b_over_bmsy", years=("start", "start"))


@dataclass(frozen=True)
class Score:
    """The outcome of a statistic, and whether it meets its criterion.

    `limit` and `passed` are None if there is no criterion. `too_close` means that Monte Carlo error could
    reverse `passed`. `withheld` means that an input error makes the criterion meaningless, so that it
    cannot be passed.
    """

    statistic: Statistic
    outcome: Outcome
    limit: float | None = None
    passed: bool | None = None
    too_close: bool = False
    withheld: bool = False

    def without_verdict(self) -> "Score":
        return self if self.passed is None else replace(self, passed=False, too_close=False, withheld=True)

    @property
    def excess(self) -> float:
        """How far the value is past its limit, on a scale that all criteria share. 0 or less passes."""
        criterion = self.statistic.criterion
        if criterion is None or self.limit is None:
            return 0.0
        excess = (self.outcome.value - self.limit) * (1 if criterion.direction == "at_most" else -1)
        return excess / (self.statistic.kind.usual_range or abs(self.limit) or 1.0)


def judge(statistic: Statistic, outcome_of: Callable[[Statistic], Outcome | None]) -> Score | None:
    """Compare the statistic's outcome with its criterion. Return None if it has no outcome."""
    outcome = outcome_of(statistic)
    criterion = statistic.criterion
    if outcome is None:
        return None
    if criterion is None:
        return Score(statistic, outcome)
    limit = criterion.limit
    if criterion.when_depleted:
        status = outcome_of(START_STATUS)
        if status and status.value < criterion.when_depleted.below:
            limit = criterion.when_depleted.limit
    verdicts = {criterion.accepts(value, limit) for value in outcome.plausible}
    return Score(statistic, outcome, limit, criterion.accepts(outcome.value, limit), len(verdicts) == 2)


def dominated(values: ArrayLike, statistics: Sequence[Statistic], mc_errors: ArrayLike = 0) -> Mask:
    """Return, for each option, whether another is better on one statistic, and better or equal on the rest.

    `values` and `mc_errors` are (option, statistic). A difference within Monte Carlo error is neither
    better nor equal. If a statistic has no `better` direction, no option is dominated.
    """
    signs = [{"higher": 1, "lower": -1, None: np.nan}[statistic.better] for statistic in statistics]
    merit = np.asarray(values, dtype=float) * signs
    errors = np.broadcast_to(np.asarray(mc_errors, dtype=float), merit.shape)
    own = merit[:, None]
    other = merit[None, :]
    is_better = (other > own) & differ(own, other, errors[:, None], errors[None, :])
    is_equal = ~differ(own, other) & ~np.isnan(own - other)
    return np.asarray(((is_better | is_equal).all(axis=2) & is_better.any(axis=2)).any(axis=1))


class CriteriaSet(FrozenModel):
    """Criteria on standard statistics, like those of the management body that the set is named after."""

    name: str
    source: str
    usual_years: int
    reported: tuple[Id, ...]
    criteria: dict[Id, Criterion]


@cache
def criteria_sets() -> dict[str, CriteriaSet]:
    """Return the sets in cases/criteria.toml, by id."""
    entries = tomllib.loads(resources.files("mse_core").joinpath("cases/criteria.toml").read_text("utf-8"))
    for entry in entries.values():
        for criterion in entry["criteria"].values():
            criterion["origin"] = "illustrative"
    return {name: CriteriaSet.parse(entry) for name, entry in entries.items()}


def criteria_set(name: str) -> CriteriaSet:
    """Return the set with this id, or raise InputError."""
    if name not in criteria_sets():
        raise unknown("set of criteria", name, criteria_sets())
    return criteria_sets()[name]
