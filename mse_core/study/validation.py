"""Puts each published figure beside ours, and beside what the base run alone would give."""

from collections.abc import Collection, Sequence
from math import isnan
from typing import NamedTuple

from ..dynamics.reference_points import PROXY_NAMES, reference_point, reference_points
from ..engine.loop import Progress, ignore_progress
from ..model.case import Case
from ..model.published import Publication, PublishedFigure, PublishedTable, Purpose, TableKind
from ..model.study import Study
from ..performance.criteria import Score
from ..performance.trajectories import PERCENTILES
from ..performance.variables import describe_variables
from .evaluation import Evaluation
from .harvest_rates import best_rate, yield_curves
from .plan import Plan

# The columns of reference_points.csv, and the field of a ReferencePoint that each holds.
_POINT_FIELDS = {
    **{name: name for name in ("biomass", "exploitable_biomass", "fbar", "combined_index", "ssb")},
    "yield": "catch",
    "f_multiplier": "f",
}
_PERCENTILE_COLUMNS = {f"p{level:g}": at for at, level in enumerate(PERCENTILES)}


class Tally(NamedTuple):
    """`baseline` is how many copying the base run to every OM would meet; None where there is no other OM."""

    met: int
    total: int
    baseline: int | None


class Compared(NamedTuple):
    """A published figure, ours, and the base OM's in its place. None is a figure that a run does not give."""

    figure: PublishedFigure
    ours: float | None
    from_base: float | None

    def accepts(self, value: float | None) -> bool:
        """Whether `value` is within the figure's tolerance."""
        return value is not None and abs(value - self.figure.value) <= self.figure.tolerance + 1e-9

    @property
    def is_within(self) -> bool:
        return self.accepts(self.ours)


class ComparedTable(NamedTuple):
    """A published table with our figures beside it."""

    table: PublishedTable
    cells: list[Compared]
    base_om: str

    def tally(self, purpose: Purpose) -> Tally:
        """How many of the checks, or of the targets, are within tolerance."""
        cells = [cell for cell in self.cells if cell.figure.purpose == purpose]
        has_other_oms = any(cell.figure.om != self.base_om for cell in cells)
        baseline = sum(cell.accepts(cell.from_base) for cell in cells) if has_other_oms else None
        return Tally(sum(cell.is_within for cell in cells), len(cells), baseline)

    @property
    def misses(self) -> list[Compared]:
        return [cell for cell in self.cells if not cell.is_within]


def known_names(case: Case, kind: TableKind) -> dict[str, Collection[str]]:
    """What each field of a published figure may name."""
    choices: dict[TableKind, tuple[Collection[str], ...]] = {
        "performance": (case.cmps, [each.id for each in case.statistics], ["value", "lower", "upper"]),
        "envelopes": (case.cmps, describe_variables(case), _PERCENTILE_COLUMNS),
        "reference_points": ([*PROXY_NAMES, "unfished"], _POINT_FIELDS, ["value"]),
        "harvest_rates": (["with", "without"], ["mean", "median"], ["value"]),
    }
    where, quantity, column = choices[kind]
    return {"om": case.oms, "where": where, "quantity": quantity, "column": column}


def _default_run(case: Case, om: str, cmp: str, progress: Progress) -> Evaluation:
    return Evaluation(Plan(case, Study.parse({"oms": [om], "cmps": [cmp]})), progress)


def default_scores(case: Case, om: str, cmp: str, progress: Progress = ignore_progress) -> dict[str, Score]:
    """One CMP's statistics on one OM, with the case's own settings."""
    run = _default_run(case, om, cmp, progress)
    return run.scores(om, run.plan.candidates[0].procedure)


# Each of these gives an OM's values for figures that share `where`.


def _performance(
    case: Case, om: str, figures: Sequence[PublishedFigure], progress: Progress
) -> list[float | None]:
    scores = default_scores(case, om, figures[0].where, progress)
    return [
        getattr(scores[each.quantity].outcome, each.column) if each.quantity in scores else None
        for each in figures
    ]


def _envelopes(
    case: Case, om: str, figures: Sequence[PublishedFigure], progress: Progress
) -> list[float | None]:
    run = _default_run(case, om, figures[0].where, progress)

    def percentile(figure: PublishedFigure) -> float | None:
        if figure.year is None or figure.quantity not in run.plan.variables:
            return None
        envelope = run.envelope(om, run.plan.candidates[0].procedure, figure.quantity)
        value = float(envelope[figure.year - case.timeline.first_year, _PERCENTILE_COLUMNS[figure.column]])
        return None if isnan(value) else value

    return [percentile(figure) for figure in figures]


def _reference_points(
    case: Case, om: str, figures: Sequence[PublishedFigure], progress: Progress
) -> list[float | None]:
    points = {str(proxy): point for proxy, point in reference_points(case.om(om), case.monitoring).items()}
    points["unfished"] = reference_point(case.om(om), case.monitoring, 0)
    point = points.get(figures[0].where)
    return [getattr(point, _POINT_FIELDS[each.quantity]) if point else None for each in figures]


def _harvest_rates(
    case: Case, om: str, figures: Sequence[PublishedFigure], progress: Progress
) -> list[float | None]:
    if case.om(om).environment is None:
        return [None for _ in figures]
    curves = yield_curves(case.om(om), figures[0].where == "with", progress)
    return [best_rate(curves[each.quantity]) for each in figures]


_VALUES = {
    "performance": _performance,
    "envelopes": _envelopes,
    "reference_points": _reference_points,
    "harvest_rates": _harvest_rates,
}


def compare(
    case: Case, publication: Publication, progress: Progress = ignore_progress
) -> list[ComparedTable]:
    """Every published table beside ours: always with the case's own settings, whatever a user has chosen."""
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
        values = _VALUES[compared[position].table.kind]
        ours = values(case, om, figures, report)
        from_base = ours if om == base_om else values(case, base_om, figures, lambda _: report(1))
        compared[position].cells.extend(map(Compared, figures, ours, from_base))
        done += 1
    return compared
