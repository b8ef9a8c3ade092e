"""A study's results as one HTML file that opens offline and prints cleanly."""

import os
from importlib import resources
from pathlib import Path

import jinja2
import numpy as np

from ..errors import InputError
from ..figures import scorecard, tradeoffs
from ..figures.biology import input_table
from ..figures.comparison import comparisons, natural_grouping
from ..figures.envelopes import default_envelopes, envelope_chart, reading
from ..figures.grids import criteria_grid
from ..figures.kobe import kobe_chart
from ..figures.scope import Scope
from ..figures.style import pen
from ..figures.tables import Cell, Table, plain_table
from ..formats.case_folder import list_cases
from ..formats.studies import study_text
from ..formats.writing import write_file, writing_to
from ..performance.captions import number
from ..procedures.constraints import setting_of
from ..study.candidates import parameters_in, preset_of
from ..study.evaluation import Evaluation
from ..study.results import Results
from ..version import __version__

_WEB_PAGE = b"<!doctype html"
_CHARTS_PER_COMPARISON = 4
_COLUMNS_PER_TABLE = 6  # as many as fit across a printed page


def _choices(evaluation: Evaluation) -> list[Table]:
    plan = evaluation.plan
    cmps = []
    for each in plan.candidates:
        values = (
            (p, setting_of(each.procedure, name))
            for name, p in parameters_in(plan.case, each.cmp.preset).items()
        )
        settings = ", ".join(
            f"{p.symbol} {p.when_off if value is None else number(value, 6)}" for p, value in values
        )
        cmps.append(
            [
                Cell(each.name, pen=pen(each.colour)),
                Cell(preset_of(plan.case, each.cmp.preset).name),
                Cell(settings),
            ]
        )
    weights = plan.reference_weights
    oms = [
        [om.name, om.assumes, f"reference, {weights[om.id]:.0%}" if om.id in weights else plan.role(om.id)]
        for om in plan.oms.values()
    ]
    return [
        Table(
            "Candidate management procedures (CMPs)",
            [Cell(text) for text in ("CMP", "Based on", "Parameters")],
            cmps,
        ),
        plain_table("Operating models (OMs)", ["OM", "Assumes", "Role"], oms),
    ]


def _printable(table: Table, headings: int) -> list[Table]:
    """Splits a wide table into several that repeat its first `headings` columns."""
    starts = range(headings, len(table.head), _COLUMNS_PER_TABLE)

    def part(row: list[Cell], start: int) -> list[Cell]:
        return [*row[:headings], *row[start : start + _COLUMNS_PER_TABLE]]

    return [
        Table(
            table.title,
            part(list(table.head), at),
            [part(list(row), at) for row in table.rows],
            table.notes if at == starts[-1] else (),
        )
        for at in starts
    ]


def report_html(evaluation: Evaluation) -> str:
    plan = evaluation.plan
    groups, headings = comparisons(plan, natural_grouping(plan)), 1 + bool(plan.criteria())
    scope = Scope(evaluation, plan.reference_weights)
    headline = [plan.statistic(name) for name in plan.case.headline_statistics]
    tables = [scorecard.scorecard(Scope(evaluation, {om: 1.0}), formulas=True) for om in plan.oms]
    variables = plan.case.headline_variables[:_CHARTS_PER_COMPARISON]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mse_core.reports", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template("report.html.jinja").render(
        plan=plan,
        pen=pen,
        choices=_choices(evaluation),
        verdicts=[],
        warnings=scorecard.result_warnings(evaluation).serious,
        scorecards=[part for table in tables for part in _printable(table, headings)],
        projections=[
            (group, [envelope_chart(evaluation, group, name) for name in variables]) for group in groups
        ],
        how_to_read=reading(default_envelopes(len(groups[0].entries)), plan),
        tradeoffs=[tradeoffs.tradeoff_chart(scope, *headline[:2]), kobe_chart(scope)],
        quilt=criteria_grid(scope),
        inputs=input_table(plan),
        study=study_text(plan),
        is_built_in=plan.case.id in list_cases(),
        versions=f"MSE Dashboard {__version__} and numpy {np.__version__}",
        plotly=resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"),
    )


def require_replaceable(file: Path) -> None:
    """A report may replace a web page, and nothing else."""
    with writing_to(file):
        if file.suffix.lower() in (".html", ".htm") or not file.is_file():
            return
        with file.open("rb") as existing:
            start = existing.read(len(_WEB_PAGE))
    if start and start.lower() != _WEB_PAGE:
        raise InputError(
            f"{file} exists and is not a report, so it is left as it is. Choose a name ending in .html."
        )


def write_report(results: Results, file: str | os.PathLike[str]) -> None:
    """Writes the report as one HTML file."""
    require_replaceable(Path(file))
    write_file(Path(file), report_html(results.evaluation).encode())
