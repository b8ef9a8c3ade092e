"""Traces the trade-off between catch and risk as one parameter of a CMP changes.

The settings that are tried do not depend on the parameter's present value, so moving its slider costs one run.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import hypot, inf
from typing import NamedTuple

import numpy as np

from ..engine.loop import Progress, ignore_progress
from ..errors import InputError
from ..model.statistic import Statistic
from ..performance.criteria import Score
from ..procedures.parameters import Parameter
from ..study.candidates import Candidate
from ..study.cmp_summary import STOCK_SIZES, key_statistics
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.verdicts import CriteriaResult
from ..wording import _
from .trials import Trial, TrialRunner, round_setting

_WORK = 350_000  # replicate-years: about half a second
_FEWEST_POINTS = 7
_FEWEST_POINTS_WITH_CRITERIA = 12
_MOST_POINTS = 20
_FIRST_POINTS = 5
_POINTS_FOR_SMOOTHING = 2  # the others may all be used to find where the CMP stops passing
_CATCH_TOLERANCE = 0.01  # a share of the catch
_CROSSING_WEIGHT = 4  # a segment that crosses a limit counts as this many times its length


@dataclass(frozen=True)
class Point:
    """The result of one setting. `setting` is None if the parameter is switched off."""

    setting: float | None
    catch: Score
    risk: Score
    result: CriteriaResult

    @property
    def position(self) -> tuple[float, float]:
        """The values of catch and risk."""
        return self.catch.outcome.value, self.risk.outcome.value

    def passes(self, clearly: bool = False) -> bool:
        """Return whether it meets the primary criteria. `clearly` asks for more than Monte Carlo error."""
        return self.result.passes and not (clearly and self.result.is_close)


def _highest_catch_passing(points: Sequence[Point], clearly: bool = False) -> Point | None:
    passing = (point for point in points if point.passes(clearly))
    return max(passing, key=lambda point: point.catch.outcome.value, default=None)


class InterpolatedCatch(NamedTuple):
    """A catch on the line, and the catches of the two points that it lies between."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Frontier:
    """`points` are the settings that were tried, in order. `present` is the CMP with its own setting."""

    candidate: Candidate
    parameter: Parameter
    points: list[Point]
    present: Point

    @property
    def line(self) -> list[Point]:
        """The points, with the present setting in its place among them."""
        points = (*self.points, self.present)
        by_setting = {point.setting: point for point in points if point.setting is not None}
        return [by_setting[setting] for setting in sorted(by_setting)]

    def highest_catch_passing(self, clearly: bool = False) -> Point | None:
        return _highest_catch_passing([self.present, *self.points], clearly)

    def most_catch_at(self, risk: float) -> InterpolatedCatch | None:
        """Return the highest catch on the line with that risk or a better one, by linear interpolation."""
        sign = -1 if self.present.risk.statistic.better == "higher" else 1
        pairs = [(point.catch.outcome.value, sign * (point.risk.outcome.value - risk)) for point in self.line]
        catches = [InterpolatedCatch(catch, catch, catch) for catch, excess in pairs if excess <= 0]
        for (catch, excess), (next_catch, next_excess) in pairwise(pairs):
            if excess * next_excess < 0:
                between = catch + (next_catch - catch) * excess / (excess - next_excess)
                catches.append(InterpolatedCatch(between, min(catch, next_catch), max(catch, next_catch)))
        return max(catches, default=None)


def is_stock_size(statistic: Statistic) -> bool:
    """Return whether a statistic is an amount of fish, and not a probability or a number of years."""
    return statistic.is_amount and statistic.variable in STOCK_SIZES


def risk_statistics(plan: Plan) -> dict[str, Statistic]:
    """Return the statistics that can be plotted against catch, by id, with the primary criteria first."""
    others = [
        statistic
        for statistic in plan.statistics.values()
        if statistic.criterion or statistic.is_probability or is_stock_size(statistic)
    ]
    statistics = (*plan.primary_criteria, *others, key_statistics(plan).stock)
    return {statistic.id: statistic for statistic in statistics if statistic.variable not in ("catch", "tac")}


def point_count(plan: Plan, weights: Mapping[str, float]) -> int:
    """Return how many settings a frontier tries. It tries fewer if the runs are large."""
    trial_size = plan.run_size * len(weights)
    fewest = _FEWEST_POINTS_WITH_CRITERIA if plan.primary_criteria else _FEWEST_POINTS
    return min(max(_WORK // trial_size, fewest), _MOST_POINTS)


def _point(trial: Trial | None, setting: float | None, catch: Statistic, risk: Statistic) -> Point | None:
    if trial is None or catch not in trial.scores or risk not in trial.scores:
        return None
    return Point(setting, trial.scores[catch], trial.scores[risk], trial.result)


class _Tracer:
    """Chooses the settings to try. In `trials`, a setting that contradicts another parameter is None."""

    def __init__(self, runner: TrialRunner, parameter: Parameter, catch: Statistic) -> None:
        self.trials: dict[float, Trial | None] = {}
        self._runner = runner
        self._parameter = parameter
        self._catch = catch

    @property
    def trial_count(self) -> int:
        return sum(trial is not None for trial in self.trials.values())

    def points(self, risk: Statistic) -> list[Point]:
        points = (_point(self.trials[setting], setting, self._catch, risk) for setting in sorted(self.trials))
        return [point for point in points if point]

    def scan(self) -> None:
        """Try settings evenly across the slider, and then halfway toward any part of it that is not allowed."""
        evenly = np.linspace(*self._parameter.span, _FIRST_POINTS).tolist()
        settings = list(dict.fromkeys(map(self._on_slider, evenly)))
        for setting in settings:
            self._try(setting)
        for left, right in pairwise(settings):
            if (self.trials[left] is None) != (self.trials[right] is None):
                self._try(self._on_slider((left + right) / 2))

    def refine(
        self, risk: Statistic, priority: Callable[[Point, Point, Sequence[Point]], float], most_trials: int
    ) -> None:
        """Try the middle of the segment with the highest priority, and repeat while any priority is above 0."""
        while self.trial_count < most_trials:
            points = self.points(risk)
            priorities = {}
            for left, right in pairwise(points):
                middle = self._on_slider(((left.setting or 0) + (right.setting or 0)) / 2)
                if middle not in self.trials:
                    priorities[middle] = priority(left, right, points)
            if not any(priorities.values()):
                return
            self._try(max(priorities, key=priorities.__getitem__))

    def _try(self, setting: float) -> None:
        self.trials[setting] = self._runner.run({self._parameter.name: setting})

    def _on_slider(self, value: float) -> float:
        low, high = self._parameter.span
        step = self._parameter.step
        return min(max(round_setting(round(value / step) * step), low), high)


def _catch_gap_at_limit(left: Point, right: Point, points: Sequence[Point]) -> float:
    """Return the gap in catch if one point is the best that passes (or passes clearly), and the other does not."""
    gap = abs(left.catch.outcome.value - right.catch.outcome.value)
    for clearly in (False, True):
        best = _highest_catch_passing(points, clearly)
        if best in (left, right) and left.passes(clearly) != right.passes(clearly):
            return gap if gap > _CATCH_TOLERANCE * left.catch.outcome.value else 0
    return 0


def _drawn_length(left: Point, right: Point, points: Sequence[Point]) -> float:
    """Return the length of a segment on a square chart, weighted up if it crosses the limit."""
    extent = np.ptp([point.position for point in points], axis=0)
    length = hypot(*np.subtract(left.position, right.position) / np.where(extent, extent, 1))
    return length * (_CROSSING_WEIGHT if left.risk.passed != right.risk.passed else 1)


def _binding_risk(plan: Plan, points: Sequence[Point]) -> Statistic:
    """Return the primary criterion that is furthest past its limit, or nearest to it, where the CMP stops passing."""
    risks = risk_statistics(plan)
    primary = [criterion for criterion in plan.primary_criteria if criterion.id in risks]
    options = [criterion for criterion in primary if criterion.is_probability] or primary
    if not options or not points:
        return key_statistics(plan).stock
    if crossings := [pair for pair in pairwise(points) if pair[0].passes() != pair[1].passes()]:
        crossing = max(crossings, key=lambda pair: sum(point.catch.outcome.value for point in pair))
        decisive = next(point for point in crossing if not point.passes())
    elif points[0].passes():
        decisive = max(points, key=lambda point: point.catch.outcome.value)
    else:
        decisive = min(points, key=lambda point: sum(score.excess for score in point.result.failed))
    # Relative to the limit: 1% against a limit of 10% is further from binding than 40% against 50%.
    excess = {score.statistic.id: score.excess / (score.limit or 1) for score in decisive.result.scores}
    return max(options, key=lambda criterion: excess.get(criterion.id, -inf))


def trace_frontier(
    evaluation: Evaluation,
    weights: Mapping[str, float],
    candidate: Candidate,
    parameter: Parameter,
    risk: Statistic | None = None,
    progress: Progress = ignore_progress,
) -> Frontier:
    """Try settings across a parameter's slider, with more where the CMP stops passing and where points are far apart.

    The default `risk` is the primary criterion that binds or, if there are no criteria, the size of the stock.
    """
    plan = evaluation.plan
    catch = key_statistics(plan).catch
    most_trials = point_count(plan, weights)
    runner = TrialRunner(
        plan,
        [catch, *risk_statistics(plan).values(), risk or key_statistics(plan).stock],
        candidate=candidate,
        weights=weights,
        progress=lambda _share: progress(tracer.trial_count / most_trials),
    )
    tracer: _Tracer = _Tracer(runner, parameter, catch)
    tracer.scan()
    # Passing does not depend on which risk is drawn, so catch takes the place of the risk until one is chosen.
    tracer.refine(catch, _catch_gap_at_limit, most_trials - _POINTS_FOR_SMOOTHING)
    risk = risk or _binding_risk(plan, tracer.points(catch))
    tracer.refine(risk, _drawn_length, most_trials)
    procedure = candidate.procedure
    present = _point(
        runner.score(procedure, evaluation=evaluation), procedure.settings[parameter.name], catch, risk
    )
    if present is None:
        message = _(
            "Catch cannot be plotted against “{risk}” for “{rule}”: one of them has no value.",
            risk=plan.captions.label(risk),
            rule=candidate.name,
        )
        raise InputError(message, code="statistic-without-value")
    return Frontier(candidate, parameter, tracer.points(risk), present)
