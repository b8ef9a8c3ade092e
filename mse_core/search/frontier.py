"""Traces the line between catch and risk that one parameter of a CMP draws.

The settings that are tried never depend on the parameter's present value, so moving its slider costs one run.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import hypot, inf
from typing import NamedTuple

import numpy as np

from ..engine.loop import Progress, ignore_progress
from ..errors import InputError
from ..model.statistic import Statistic
from ..performance.criteria import Score
from ..procedures.constraints import Procedure, setting_of
from ..procedures.parameters import Parameter
from ..study.candidates import Candidate, build_procedure
from ..study.cmp_summary import STOCK_SIZES, key_statistics
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.pooling import OmWeights
from ..study.verdicts import CriteriaResult, judgement
from ..wording import _
from .trials import rounded

_WORK = 350_000  # replicate-years: about half a second
_FEWEST_POINTS, _FEWEST_WITH_A_LIMIT, _MOST_POINTS = 7, 12, 20
_FIRST_POINTS = 5
_KEPT_FOR_THE_LINE = 2  # the rest may all go to finding where the rule stops passing
_CLOSE_ENOUGH = 0.01  # of the catch
_CROSSING_WEIGHT = 4  # a stretch that crosses a pass mark counts as this many times its length


@dataclass(frozen=True)
class Point:
    """One setting, which is None where the parameter is switched off."""

    setting: float | None
    catch: Score
    risk: Score
    judgement: CriteriaResult

    def passes(self, clearly: bool = False) -> bool:
        """Whether it meets every primary criterion; `clearly`, by more than Monte Carlo error."""
        return self.judgement.holds and not (clearly and self.judgement.is_close)


def _richest_pass(points: Sequence[Point], clearly: bool = False) -> Point | None:
    passing = (each for each in points if each.passes(clearly))
    return max(passing, key=lambda each: each.catch.outcome.value, default=None)


class CatchBetween(NamedTuple):
    """A catch that is read off the line, and the catches of the two points that it lies between."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Frontier:
    """`points` are in order of their settings. `present` is the CMP as it stands."""

    candidate: Candidate
    parameter: Parameter
    points: list[Point]
    present: Point

    @property
    def line(self) -> list[Point]:
        """The points, with the present setting in its place among them."""
        by_setting = {each.setting: each for each in (*self.points, self.present) if each.setting is not None}
        return [by_setting[setting] for setting in sorted(by_setting)]

    def richest_pass(self, clearly: bool = False) -> Point | None:
        """The most catch that passes, counting the present setting."""
        return _richest_pass([self.present, *self.points], clearly)

    def most_catch_at(self, risk: float) -> CatchBetween | None:
        """The most catch on the line with that risk or a better one, reading straight between its points."""
        sign = -1 if self.present.risk.statistic.better == "higher" else 1
        pairs = [(each.catch.outcome.value, sign * (each.risk.outcome.value - risk)) for each in self.line]
        catches = [CatchBetween(catch, catch, catch) for catch, excess in pairs if excess <= 0]
        for (catch, excess), (next_catch, next_excess) in pairwise(pairs):
            if excess * next_excess < 0:
                between = catch + (next_catch - catch) * excess / (excess - next_excess)
                catches.append(CatchBetween(between, min(catch, next_catch), max(catch, next_catch)))
        return max(catches, default=None)


def is_stock_size(statistic: Statistic) -> bool:
    """Whether it is an amount of fish, as opposed to a chance or a count of years."""
    is_amount = statistic.summary in ("median", "mean") and not statistic.is_variation
    return is_amount and statistic.variable in STOCK_SIZES


def risk_statistics(plan: Plan) -> dict[str, Statistic]:
    """Those that can stand against catch, with the primary criteria first."""
    stock = key_statistics(plan).stock
    others = [
        each
        for each in plan.statistics.values()
        if each.criterion or each.is_probability or is_stock_size(each)
    ]
    found = (*plan.primary_criteria, *others, stock)
    return {each.id: each for each in found if each.variable not in ("catch", "tac")}


def point_count(plan: Plan, weights: OmWeights) -> int:
    """How many settings a frontier tries: fewer where a run is long."""
    run_size = plan.replicates * len(plan.timeline.years) * len(weights)
    fewest = _FEWEST_WITH_A_LIMIT if plan.primary_criteria else _FEWEST_POINTS
    return min(max(_WORK // run_size, fewest), _MOST_POINTS)


class _Tracer:
    """The settings that have been tried. Their runs are not kept, but their scores are."""

    def __init__(
        self, plan: Plan, weights: OmWeights, candidate: Candidate, parameter: Parameter, progress: Progress
    ) -> None:
        self.plan, self.weights, self.cmp, self.parameter = plan, weights, candidate.cmp, parameter
        self.catch, self.budget = key_statistics(plan).catch, point_count(plan, weights)
        self.procedures: dict[float, Procedure] = {}
        self.refused: set[float] = set()
        self.evaluation = Evaluation(
            plan, lambda _share: progress(len(self.procedures) / self.budget), keep=False
        )

    def add(self, setting: float) -> None:
        try:
            procedure = build_procedure(
                self.plan.case, self.cmp.preset, self.cmp.settings | {self.parameter.name: setting}
            )
        except InputError:  # it contradicts another parameter
            self.refused.add(setting)
            return
        # All at once, since a second request would simulate pooled OMs again.
        judged = self.plan.statistics if self.plan.primary_criteria else {}
        wanted = judged | risk_statistics(self.plan) | {self.catch.id: self.catch}
        self.evaluation.scores(self.weights, procedure, list(wanted.values()))
        self.procedures[setting] = procedure

    def on_slider(self, value: float) -> float:
        low, high = self.parameter.span
        return min(max(rounded(round(value / self.parameter.step) * self.parameter.step), low), high)

    def scan(self) -> None:
        """Evenly across the slider, and then halfway toward any part of it that the other parameters forbid."""
        evenly = np.linspace(*self.parameter.span, _FIRST_POINTS).tolist()
        settings = list(dict.fromkeys(map(self.on_slider, evenly)))
        for setting in settings:
            self.add(setting)
        for one, other in pairwise(settings):
            if (one in self.refused) != (other in self.refused):
                self.add(self.on_slider((one + other) / 2))

    def points(self, risk: Statistic) -> list[Point]:
        found = (
            _point(self.evaluation, self.weights, self.procedures[setting], setting, self.catch, risk)
            for setting in sorted(self.procedures)
        )
        return [point for point in found if point]

    def split(self, risk: Statistic, need: Callable[[Point, Point, Sequence[Point]], float]) -> bool:
        """Tries the middle of the stretch that needs it most, and says whether there was one."""
        points, needs = self.points(risk), {}
        for one, other in pairwise(points):
            middle = self.on_slider(((one.setting or 0) + (other.setting or 0)) / 2)
            if middle not in self.procedures and middle not in self.refused:
                needs[middle] = need(one, other, points)
        if len(self.procedures) >= self.budget or not any(needs.values()):
            return False
        self.add(max(needs, key=needs.__getitem__))
        return True


def _point(
    evaluation: Evaluation,
    weights: OmWeights,
    procedure: Procedure,
    setting: float | None,
    *statistics: Statistic,
) -> Point | None:
    catch, risk = (evaluation.scores(weights, procedure, [each]).get(each.id) for each in statistics)
    if catch is None or risk is None:
        return None
    if not evaluation.plan.primary_criteria:  # judging would score every statistic for nothing
        return Point(setting, catch, risk, CriteriaResult([], []))
    return Point(setting, catch, risk, judgement(evaluation, weights, procedure))


def _catch_in_doubt(one: Point, other: Point, points: Sequence[Point]) -> float:
    """The gap in catch, where they lie on each side of the most that passes, or that passes clearly."""
    gap = abs(one.catch.outcome.value - other.catch.outcome.value)
    for clearly in (False, True):
        best = _richest_pass(points, clearly)
        if best in (one, other) and one.passes(clearly) != other.passes(clearly):
            return gap if gap > _CLOSE_ENOUGH * one.catch.outcome.value else 0
    return 0


def _length(one: Point, other: Point, points: Sequence[Point]) -> float:
    """As it is drawn, with both axes the same size."""
    values = np.array([(each.catch.outcome.value, each.risk.outcome.value) for each in (one, other, *points)])
    extent = np.ptp(values, axis=0)
    crosses = one.risk.passed != other.risk.passed
    return hypot(*(values[0] - values[1]) / np.where(extent, extent, 1)) * (
        _CROSSING_WEIGHT if crosses else 1
    )


def _binding_risk(plan: Plan, points: Sequence[Point]) -> Statistic:
    """The primary chance that is furthest past its limit, or nearest to it, where the rule stops passing."""
    primary = [each for each in plan.primary_criteria if each.id in risk_statistics(plan)]
    options = [each for each in primary if each.is_probability] or primary
    if not options or not points:
        return key_statistics(plan).stock
    turns = [pair for pair in pairwise(points) if pair[0].judgement.holds != pair[1].judgement.holds]
    if turns:
        turn = max(turns, key=lambda pair: sum(each.catch.outcome.value for each in pair))
        decisive = next(each for each in turn if not each.judgement.holds)
    elif points[0].judgement.holds:
        decisive = max(points, key=lambda each: each.catch.outcome.value)
    else:
        decisive = min(points, key=lambda each: sum(score.excess for score in each.judgement.failed))
    # As a share of the limit: 1% against 10% is further from binding than 40% against 50%.
    excess = {score.statistic.id: score.excess / (score.limit or 1) for score in decisive.judgement.scores}
    return max(options, key=lambda each: excess.get(each.id, -inf))


def trace_frontier(
    evaluation: Evaluation,
    weights: OmWeights,
    candidate: Candidate,
    parameter: Parameter,
    risk: Statistic | None = None,
    progress: Progress = ignore_progress,
) -> Frontier:
    """Tries settings across the parameter's slider, closer together at the pass mark and where the line is long.

    Without a `risk`, it takes the primary criterion that binds or, where there is none, the size of the stock.
    """
    plan = evaluation.plan
    tracer = _Tracer(plan, weights, candidate, parameter, progress)
    tracer.scan()
    # The verdict does not depend on which risk is drawn, so catch stands in for it until one is chosen.
    while len(tracer.procedures) < tracer.budget - _KEPT_FOR_THE_LINE:
        if not tracer.split(tracer.catch, _catch_in_doubt):
            break
    risk = risk or _binding_risk(plan, tracer.points(tracer.catch))
    while tracer.split(risk, _length):
        pass
    procedure = candidate.procedure
    present = _point(
        evaluation, weights, procedure, setting_of(procedure, parameter.name), tracer.catch, risk
    )
    if present is None:
        raise InputError(
            _(
                "Catch cannot be set against “{risk}” for “{rule}”: one of them has no value.",
                risk=plan.captions.label(risk),
                rule=candidate.name,
            )
        )
    return Frontier(candidate, parameter, tracer.points(risk), present)
