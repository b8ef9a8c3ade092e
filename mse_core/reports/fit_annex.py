"""The annex of a report that shows the diagnostics of the case's fit."""

from collections.abc import Sequence

from ..figures import fit_charts, fit_tables
from ..figures.style import Pen, pen
from .document import Block, Paragraph, Picture, ReportTable
from .report_inputs import ReportInputs

_ACROSS = 3
_HEIGHT_MM = 44


def _pictures(group: fit_charts.Group, legend: Sequence[tuple[str, Pen]] = ()) -> list[Block]:
    rows = [group.charts[start : start + _ACROSS] for start in range(0, len(group.charts), _ACROSS)]
    height = _HEIGHT_MM + (8 if legend else 0)
    columns = min(max(len(group.charts), 2), _ACROSS)
    return [
        Picture(
            group.title if row is rows[0] else "",
            row,
            height,
            group.reading if row is rows[-1] else "",
            columns=columns,
            legend=legend,
        )
        for row in rows
    ]


def fit(report: ReportInputs) -> list[Block]:
    """Show the base fit in full, and compare the alternatives. A case that was not fitted here has no annex."""
    fits = report.plan.case.fits
    if fits is None or not fits.base.converged:
        return []
    blocks: list[Block] = [Paragraph(" ".join(fit_tables.outcome_lines(fits.base)))]
    blocks += [Paragraph(str(warning), "note") for warning in fits.warnings]
    if table := fit_tables.models_table(fits):
        blocks.append(ReportTable(table, [2.6, *[1] * 5, 1.5, 1.5]))
    if compared := fit_charts.comparison(fits):
        blocks += _pictures(*compared)
    for group in fit_charts.diagnostics(fits.base):
        in_legend = [
            trace
            for chart in group.charts
            if chart.figure["layout"]["showlegend"]
            for trace in chart.figure["data"]
        ]
        blocks += _pictures(group, [(trace["name"], pen(index)) for index, trace in enumerate(in_legend)])
    if table := fit_tables.parameter_table(fits.base):
        blocks.append(ReportTable(table, [3, 1, 1.6]))
    tables = filter(None, map(fit_tables.mortality_table, fits.fits.values()))
    return blocks + [ReportTable(table, [1.2, 0.7, 2, 2, 1.4, 1]) for table in tables]
