"""Compares a case's results with its paper: each published figure, and each pass or fail.

The baseline is what copying the base OM's results to every OM would give. Only doing better than it shows that
the OMs differ as the paper's do.
"""

from collections.abc import Collection, Sequence
from functools import cache, partial
from math import isnan
from typing import Literal, NamedTuple

from ..dynamics.reference_points import PROXY_NAMES, reference_point, reference_points
from ..engine.loop import Progress, ignore_progress
from ..model.base import FrozenModel
from ..model.case import Case
from ..model.statistic import Criterion, Statistic
from ..model.study import Study
from ..performance.criteria import Score
from ..performance.trajectories import PERCENTILES
from ..performance.variables import describe_variables
from .evaluation import Evaluation
from .harvest_rates import best_rate, yield_curves
from .plan import Plan
from .results import POINT_FIELDS

TableKind = Literal["performance", "envelopes", "reference_points", "harvest_rates"]
Purpose = Literal["check", "target"]

_PERCENTILE_COLUMNS = {f"p{level:g}": at for at, level in enumerate(PERCENTILES)}


class PublishedFigure(FrozenModel):
    """One cell of a published table. `where` is the CMP or, for a reference point, its proxy.

    The `purpose` is "target" if it was used in calibration. `depleted` is whether the criterion's
    `when_depleted` limit applied in the paper's run, or None if that is not known.
    """

    om: str
    where: str
    quantity: str
    year: int | None = None
    column: str = "value"
    value: float
    tolerance: float
    purpose: Purpose = "check"
    cause: str = ""
    depleted: bool | None = None


class PublishedTable(FrozenModel):
    """The figures of one file."""

    title: str
    kind: TableKind
    figures: tuple[PublishedFigure, ...]


class Publication(FrozenModel):
    """Everything that a case is compared with. `trust` says in words how reliable the case is."""

    trust: str
    base_om: str
    tables: tuple[PublishedTable, ...]


class Tally(NamedTuple):
    """How many of `total` agree with the paper. `baseline` is None if there is only the base OM."""

    met: int
    total: int
    baseline: int | None


class ComparedFigure(NamedTuple):
    """A published figure, our value, and our value for the base OM. A value is None if the run does not give it."""

    figure: PublishedFigure
    ours: float | None
    from_base: float | None

    def accepts(self, value: float | None) -> bool:
        """Return whether `value` is within the figure's tolerance."""
        return value is not None and abs(value - self.figure.value) <= self.figure.tolerance + 1e-9

    @property
    def is_within(self) -> bool:
        return self.accepts(self.ours)


class ComparedTable(NamedTuple):
    """A published table with our figures beside it."""

    table: PublishedTable
    cells: list[ComparedFigure]
    base_om: str

    def tally(self, purpose: Purpose) -> Tally:
        """Count the checks, or the calibration targets, that are within tolerance."""
        cells = [cell for cell in self.cells if cell.figure.purpose == purpose]
        has_other_oms = any(cell.figure.om != self.base_om for cell in cells)
        baseline = sum(cell.accepts(cell.from_base) for cell in cells) if has_other_oms else None
        return Tally(sum(cell.is_within for cell in cells), len(cells), baseline)

    @property
    def misses(self) -> list[ComparedFigure]:
        return [cell for cell in self.cells if not cell.is_within]


def known_names(case: Case, kind: TableKind) -> dict[str, Collection[str]]:
    """Return the names that each field of a published figure may have."""
    statistics = [statistic.id for statistic in case.statistics]
    choices: dict[TableKind, tuple[Collection[str], ...]] = {
        "performance": (case.cmps, statistics, ["value", "lower", "upper"]),
        "envelopes": (case.cmps, describe_variables(case), _PERCENTILE_COLUMNS),
        "reference_points": ([*PROXY_NAMES, "unfished"], POINT_FIELDS, ["value"]),
        "harvest_rates": (["with", "without"], ["mean", "median"], ["value"]),
    }
    where, quantity, column = choices[kind]
    return {"om": case.oms, "where": where, "quantity": quantity, "column": column}


def _default_run(case: Case, om: str, cmp: str, progress: Progress) -> Evaluation:
    return Evaluation(Plan(case, Study.parse({"oms": [om], "cmps": [cmp]})), progress)


def default_scores(case: Case, om: str, cmp: str, progress: Progress = ignore_progress) -> dict[str, Score]:
    """Return one CMP's scores on one OM, with the case's default settings."""
    run = _default_run(case, om, cmp, progress)
    return run.scores(om, run.plan.candidates[0].procedure)


def _percentile(run: Evaluation, figure: PublishedFigure, om: str) -> float | None:
    if figure.year is None or figure.quantity not in run.plan.variables:
        return None
    envelope = run.envelope(om, run.plan.candidates[0].procedure, figure.quantity)
    value = float(envelope[figure.year - run.plan.timeline.first_year, _PERCENTILE_COLUMNS[figure.column]])
    return None if isnan(value) else value


def _our_values(
    case: Case, kind: TableKind, om: str, figures: Sequence[PublishedFigure], progress: Progress
) -> list[float | None]:
    """Return an OM's values for figures that have the same `where`."""
    where = figures[0].where
    match kind:
        case "performance":
            scores = default_scores(case, om, where, progress)
            return [
                getattr(scores[figure.quantity].outcome, figure.column) if figure.quantity in scores else None
                for figure in figures
            ]
        case "envelopes":
            run = _default_run(case, om, where, progress)
            return [_percentile(run, figure, om) for figure in figures]
        case "reference_points":
            points = {
                str(name): point for name, point in reference_points(case.om(om), case.monitoring).items()
            }
            points["unfished"] = reference_point(case.om(om), case.monitoring, 0)
            point = points.get(where)
            return [getattr(point, POINT_FIELDS[figure.quantity]) if point else None for figure in figures]
        case "harvest_rates":
            if case.om(om).environment is None:
                return [None for _ in figures]
            curves = yield_curves(case.om(om), where == "with", progress)
            return [best_rate(curves[figure.quantity]) for figure in figures]


def compare(
    case: Case, publication: Publication, progress: Progress = ignore_progress
) -> list[ComparedTable]:
    """Return every published table with our values. They always come from the case's default settings."""
    groups: dict[tuple[int, str, str], list[PublishedFigure]] = {}
    for position, table in enumerate(publication.tables):
        for figure in table.figures:
            groups.setdefault((position, figure.om, figure.where), []).append(figure)
    base_om = publication.base_om
    compared = [ComparedTable(table, [], base_om) for table in publication.tables]
    done = 0

    def report(share: float) -> None:
        progress((done + share) / len(groups))

    for (position, om, _), figures in groups.items():
        kind = compared[position].table.kind
        ours = _our_values(case, kind, om, figures, report)
        from_base = ours if om == base_om else _our_values(case, kind, base_om, figures, lambda _: report(1))
        compared[position].cells.extend(map(ComparedFigure, figures, ours, from_base))
        done += 1
    return compared


Basis = Literal["check", "assumed", "target"]
"""Only a "check" is evidence. An "assumed" verdict uses our own limit, and a "target" was used in calibration."""


class ComparedVerdict(NamedTuple):
    """One criterion, applied to a published value, to our value, and to our value for the base OM."""

    figure: PublishedFigure
    statistic: Statistic
    criterion: Criterion
    ours: Score | None
    from_base: Score | None

    @property
    def basis(self) -> Basis:
        if self.figure.purpose == "target":
            return "target"
        return "check" if self.criterion.origin == "published" else "assumed"

    @property
    def published_limits(self) -> list[float]:
        """The limit on the paper's value, or both when it is not known whether its stock was depleted."""
        usual = self.criterion.limit
        stricter = self.criterion.when_depleted
        if stricter is None:
            return [usual]
        if self.figure.depleted is None:
            return [usual, stricter.limit]
        return [stricter.limit if self.figure.depleted else usual]

    @property
    def published_passed(self) -> bool | None:
        """The paper's verdict, or None if it depends on which limit applied. Our own run is not used to guess that."""
        answers = {self.criterion.accepts(self.figure.value, limit) for limit in self.published_limits}
        return answers.pop() if len(answers) == 1 else None

    def matches(self, score: Score | None) -> bool:
        """Return whether `score` has the paper's verdict. A withheld verdict never matches."""
        return score is not None and not score.withheld and score.passed == self.published_passed


class Agreement(NamedTuple):
    """Every verdict that a case's published figures give."""

    verdicts: Sequence[ComparedVerdict]
    base_om: str

    @property
    def known(self) -> list[ComparedVerdict]:
        """The verdicts that are counted, because the paper's verdict is known."""
        return [verdict for verdict in self.verdicts if verdict.published_passed is not None]

    @property
    def disagreements(self) -> list[ComparedVerdict]:
        return [verdict for verdict in self.known if not verdict.matches(verdict.ours)]

    def tally(self, basis: Basis) -> Tally:
        """Count the verdicts of one basis that agree with the paper."""
        verdicts = [verdict for verdict in self.known if verdict.basis == basis]
        has_other_oms = any(verdict.figure.om != self.base_om for verdict in verdicts)
        baseline = sum(verdict.matches(verdict.from_base) for verdict in verdicts) if has_other_oms else None
        return Tally(sum(verdict.matches(verdict.ours) for verdict in verdicts), len(verdicts), baseline)


def compare_verdicts(case: Case, publication: Publication) -> Agreement:
    """Return a verdict for each published value of a statistic that has a criterion."""
    statistics = {statistic.id: statistic for statistic in case.statistics}
    scores = cache(partial(default_scores, case))
    figures = [
        figure for table in publication.tables if table.kind == "performance" for figure in table.figures
    ]
    verdicts = []
    for figure in figures:
        statistic = statistics[figure.quantity]
        if figure.column == "value" and statistic.criterion:
            ours = scores(figure.om, figure.where).get(statistic.id)
            from_base = scores(publication.base_om, figure.where).get(statistic.id)
            verdicts.append(ComparedVerdict(figure, statistic, statistic.criterion, ours, from_base))
    return Agreement(verdicts, publication.base_om)
