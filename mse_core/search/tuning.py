"""Finds the value of one parameter at which a statistic meets a target."""

from dataclasses import dataclass, field
from itertools import pairwise
from math import isfinite, nan

import numpy as np
from scipy.optimize import brentq

from ..engine.loop import Progress, ignore_progress
from ..errors import InputError, warn
from ..model.case import Case
from ..model.statistic import Statistic
from ..model.study import Study
from ..numerals import number, numeral
from ..procedures.parameters import Parameter
from ..study.candidates import parameter_in, tuning_parameter
from ..study.plan import Plan
from ..wording import _
from .trials import Trial, TrialRunner, round_setting

_TOLERANCE = 0.001  # a share of the target
_STEP_TOLERANCE = 0.01  # the same, for a statistic that changes in steps
_USUAL_TRIALS = 9
_SCAN_POINTS = 9
_DISTANCES_BEYOND = (0.25, 0.5, 1, 2, 4)  # from the slider's ends, in lengths of the slider


@dataclass(frozen=True)
class Tuned:
    """The result of `tune`. Values of the statistic are pooled over the reference set, in its own unit.

    Attributes
    ----------
    value : float
        The tuned value of the parameter, to five significant figures.
    achieved : float
        The statistic at `value`.
    mc_error : float
        The Monte Carlo standard error of `achieved`.
    on_fresh_draws : float
        The statistic at `value` with another seed, as a check. NaN if it has no value there.
    tried : dict of float to float
        The statistic at each value that was tried.
    passes : bool or None
        Whether the tuned CMP meets the primary criteria, as in a verdict. None if there are no criteria.
    """

    value: float
    achieved: float
    mc_error: float
    on_fresh_draws: float
    tried: dict[float, float] = field(repr=False)
    passes: bool | None = None


class UnreachableTarget(InputError):
    """No value of the parameter brings the statistic to its target.

    Parameters
    ----------
    message : str
        What was tried, in words.
    reachable : (float, float)
        The lowest and the highest value of the statistic that were found. It is kept as an attribute.
    """

    def __init__(self, message: str, reachable: tuple[float, float]) -> None:
        super().__init__(message, code="unreachable-target")
        self.reachable = reachable


def _values_to_bracket(parameter: Parameter, current: float | None) -> list[list[float]]:
    """Return groups of values to try in turn, until two lie on each side of the target. The slider's ends are first."""
    low, high = parameter.span
    if parameter.whole:
        return [list(range(int(parameter.low), int(parameter.high) + 1))]
    length = high - low
    # Some bounds only exclude absurd values, such as a catch of a billion tonnes, and are not worth reaching.
    widest = (max(parameter.low, low - 10 * length), min(parameter.high, high + 10 * length))
    # A statistic may change direction beyond the slider, for example when a collapse ends the fishing.
    beyond = [
        end for distance in _DISTANCES_BEYOND for end in (low - distance * length, high + distance * length)
    ]
    return [
        [(low + high) / 2 if current is None else current, low],
        [high],
        [*widest, *np.linspace(low, high, _SCAN_POINTS).tolist()],
        [value for value in beyond if widest[0] < value < widest[1]],
    ]


class _Tuner:
    """Holds the values that have been tried, in `trials`. Those that give the statistic no value are left out."""

    def __init__(
        self, plan: Plan, parameter: Parameter, statistic: Statistic, target: float, progress: Progress
    ) -> None:
        self.trials: dict[float, Trial] = {}
        self.runner = TrialRunner(
            plan,
            [statistic],
            criteria=[],  # only the final value is judged, which saves time
            progress=lambda share: progress(min((len(self.trials) + share) / _USUAL_TRIALS, 0.95)),
        )
        self._parameter = parameter
        self._statistic = statistic
        self._target = target
        self._current = plan.only_candidate.procedure.settings[parameter.name]

    def error(self, value: float) -> float:
        """Return the statistic minus the target: 0 within the tolerance, and NaN if it has no value."""
        value = round_setting(value)
        trial = self.trials.get(value) or self.runner.run({self._parameter.name: value})
        if trial is None or self._statistic not in trial.scores:
            return nan
        self.trials[value] = trial
        difference = trial.value(self._statistic) - self._target
        return 0.0 if abs(difference) <= _TOLERANCE * abs(self._target) else difference

    def solve(self) -> float | None:
        """Return the value that comes closest to the target. Of equally good ones, it is nearest the current."""
        self._find_root()
        self._approach_edge_of_plateau()
        return min(
            self.trials, key=lambda value: (abs(self.error(value)), self._distance(value)), default=None
        )

    def _distance(self, value: float) -> float:
        return abs(value - (self._current or 0))

    def _find_root(self) -> None:
        for values in _values_to_bracket(self._parameter, self._current):
            if 0 in [self.error(value) for value in values] or self._parameter.whole:
                return
            pairs = pairwise(sorted(self.trials))
            if brackets := [(low, high) for low, high in pairs if self.error(low) * self.error(high) < 0]:
                low, high = min(brackets, key=lambda pair: self._distance(sum(pair) / 2))
                brentq(self.error, low, high, xtol=self._parameter.step / 100, maxiter=20, disp=False)
                return

    def _approach_edge_of_plateau(self) -> None:
        """Find the nearest end of a range that meets the target exactly, as a target of no risk can have."""
        exact = [
            value for value, trial in self.trials.items() if trial.value(self._statistic) == self._target
        ]
        if not exact or self._current is None or self._parameter.whole or self.error(self._current) == 0:
            return
        inside = min(exact, key=self._distance)
        outside = self._current
        while abs(inside - outside) > self._parameter.step / 2:
            middle = (inside + outside) / 2
            if self.error(middle) == 0:
                inside = middle
            else:
                outside = middle


def tune(
    case: Case,
    study: Study | None = None,
    *,
    parameter: str,
    statistic: str,
    target: float,
    progress: Progress = ignore_progress,
) -> Tuned:
    """Find the value of one parameter of a CMP at which a statistic meets a target, on the pooled reference set.

    Parameters
    ----------
    case : Case
        The fishery, for example from `load_case`.
    study : Study, optional
        It must have one CMP. The default is the case's default CMP and OMs.
    parameter : str
        The name of a parameter or a constraint of the CMP.
    statistic : str
        The id of one of the case's statistics, or of a standard statistic.
    target : float
        In the statistic's own unit. A probability is from 0 to 1. The target is met to within 0.1%. A statistic
        that changes in steps may miss it by 1%, or by half its Monte Carlo error if that is larger.
    progress : callable, optional
        Is called with the share of the work that is done, from 0 to 1. It may raise an exception to stop.

    Returns
    -------
    Tuned
        The value, a check of it with another seed, and whether the tuned CMP passes.

    Raises
    ------
    UnreachableTarget
        If no value of the parameter meets the target.
    """
    plan = Plan(case, study or Study()).reporting(statistic)
    candidate = plan.only_candidate
    measured = plan.statistic(statistic)
    tuner = _Tuner(plan, parameter_in(case, candidate.cmp, parameter), measured, target, progress)
    if not isfinite(target):
        raise InputError(f"target must be a number, not {target}.", code="target-not-finite")
    warn(tuner.runner.evaluation.diagnostics())
    best = tuner.solve()
    if best is None:
        message = f"{statistic} has no value for {candidate.name}. Choose another statistic."
        raise InputError(message, code="statistic-without-value")
    tried = {value: tuner.trials[value].value(measured) for value in sorted(tuner.trials)}
    mc_error = tuner.trials[best].scores[measured].outcome.mc_error
    if abs(tuner.error(best)) > max(_STEP_TOLERANCE * abs(target), mc_error / 2):
        raise _unreachable(statistic, target, parameter, tried, best)
    checker = TrialRunner(
        plan.on_fresh_draws(), [measured], criteria=[], progress=lambda _share: progress(0.95)
    )
    fresh = checker.run({parameter: best})
    passes = None
    if plan.primary_criteria:
        procedure = plan.procedure_with(candidate, {parameter: best})
        passes = TrialRunner(plan, []).score(procedure, evaluation=tuner.runner.evaluation).passes
    return Tuned(best, tried[best], mc_error, fresh.value(measured) if fresh else nan, tried, passes)


def _unreachable(
    statistic: str, target: float, parameter: str, tried: dict[float, float], best: float
) -> UnreachableTarget:
    least = min(tried.values())
    most = max(tried.values())
    message = (
        f"A {statistic} of {target:,g} cannot be reached. With {parameter} from {min(tried):,g} to "
        f"{max(tried):,g} it ranges from {number(least)} to {number(most)}"
    )
    if least < target < most:
        message += (
            f", but jumps over the target; the nearest is {number(tried[best])}, at {parameter} {best:,g}"
        )
    return UnreachableTarget(f"{message}.", (least, most))


def tune_to_bmsy(case: Case, study: Study, progress: Progress = ignore_progress) -> dict[str, float]:
    """Return the setting of the CMP's tuning parameter that brings median biomass to BMSY in the last year."""
    candidate = Plan(case, study).only_candidate
    parameter = tuning_parameter(case, candidate.cmp)
    if parameter is None:
        raise InputError(_("{rule} has nothing to tune.", rule=candidate.name), code="no-parameters")
    try:
        tuned = tune(
            case, study, parameter=parameter.name, statistic="b_end_over_bmsy", target=1, progress=progress
        )
    except UnreachableTarget as refusal:
        least, most = (numeral(end, ".0%") for end in refusal.reachable)
        message = _(
            "No value of {symbol} brings {rule} to BMSY. The stock ends between {least} and {most} of it.",
            symbol=parameter.symbol,
            rule=candidate.name,
            least=least,
            most=most,
        )
        raise InputError(message, code=refusal.code) from None
    return {parameter.name: tuned.value}
