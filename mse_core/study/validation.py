"""Puts each published figure beside ours."""

from collections.abc import Sequence
from typing import NamedTuple

from ..dynamics.reference_points import reference_point, reference_points
from ..engine.loop import Progress, ignore_progress
from ..errors import unknown
from ..model.case import Case
from ..model.published import Publication, PublishedFigure, PublishedTable, Purpose, TableKind
from ..model.study import Study
from ..performance.trajectories import PERCENTILES
from .evaluation import Evaluation
from .harvest_rates import best_rate, yield_curves
from .plan import Plan

_POINT_FIELDS = {"yield": "catch", "f_multiplier": "f"}


class Compared(NamedTuple):
    figure: PublishedFigure
    ours: float | None

    @property
    def is_within(self) -> bool:
        return self.ours is not None and abs(self.ours - self.figure.value) <= self.figure.tolerance + 1e-9


class ComparedTable(NamedTuple):
    table: PublishedTable
    cells: list[Compared]

    def tally(self, purpose: Purpose) -> tuple[int, int]:
        """How many are within tolerance, and how many there are."""
        cells = [cell for cell in self.cells if cell.figure.purpose == purpose]
        return sum(cell.is_within for cell in cells), len(cells)

    @property
    def misses(self) -> list[Compared]:
        return [cell for cell in self.cells if not cell.is_within]


def default_run(case: Case, om: str, cmp: str, progress: Progress = ignore_progress) -> Evaluation:
    return Evaluation(Plan(case, Study.parse({"oms": [om], "cmps": [cmp]})), progress)


def _ours(
    case: Case, kind: TableKind, figures: Sequence[PublishedFigure], progress: Progress
) -> list[float | None]:
    """For figures that share an OM and a CMP or proxy."""
    om, where = case.om(figures[0].om), figures[0].where
    if kind == "harvest_rates":
        curves = yield_curves(om, where == "with", progress)
        return [best_rate(curves[figure.quantity]) for figure in figures]
    if kind == "reference_points":
        points = {str(proxy): point for proxy, point in reference_points(om, case.monitoring).items()}
        points["unfished"] = reference_point(om, case.monitoring, 0)
        if where not in points:
            raise unknown(f"reference point of {om.id}:", where, points)
        return [
            getattr(points[where], _POINT_FIELDS.get(each.quantity, each.quantity), None) for each in figures
        ]

    evaluation = default_run(case, om.id, where, progress)
    procedure, years = evaluation.plan.candidates[0].procedure, evaluation.plan.timeline.years
    if kind == "performance":
        outcomes = {name: score.outcome for name, score in evaluation.scores(om.id, procedure).items()}
        return [getattr(outcomes.get(figure.quantity), figure.column, None) for figure in figures]
    columns = {f"p{level:g}": at for at, level in enumerate(PERCENTILES)}
    return [
        float(
            evaluation.envelope(om.id, procedure, each.quantity)[
                each.year - years.start, columns[each.column]
            ]
        )
        if each.year is not None and each.year in years and each.column in columns
        else None
        for each in figures
    ]


def compare(
    case: Case, publication: Publication, progress: Progress = ignore_progress
) -> list[ComparedTable]:
    """Always with the case's own settings, whatever a user has chosen."""
    groups: dict[tuple[int, str, str], list[PublishedFigure]] = {}
    for position, table in enumerate(publication.tables):
        for figure in table.figures:
            groups.setdefault((position, figure.om, figure.where), []).append(figure)
    compared = [ComparedTable(table, []) for table in publication.tables]
    done = 0

    def report(share: float) -> None:
        progress((done + share) / len(groups))

    for (position, _, _), figures in groups.items():
        table, cells = compared[position]
        cells += map(Compared, figures, _ours(case, table.kind, figures, report))
        done += 1
    return compared
