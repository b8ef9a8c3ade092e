"""The diagnostics of a case's fit, in a report."""

from collections.abc import Sequence

from ..figures import fit_charts, fit_tables
from ..figures.style import Pen, pen
from .document import Block, LaidTable, Paragraph, Picture
from .report_inputs import ReportInputs

_ACROSS, _HEIGHT_MM = 3, 44


def _pictures(group: fit_charts.Group, key: Sequence[tuple[str, Pen]] = ()) -> list[Block]:
    rows = [group.charts[at : at + _ACROSS] for at in range(0, len(group.charts), _ACROSS)]
    height, columns = _HEIGHT_MM + (8 if key else 0), min(max(len(group.charts), 2), _ACROSS)
    return [
        Picture(
            group.title if row is rows[0] else "",
            row,
            height,
            group.reading if row is rows[-1] else "",
            columns=columns,
            key=key,
        )
        for row in rows
    ]


def fit(subject: ReportInputs) -> list[Block]:
    """The base case in full, and the alternatives beside it. Nothing for a case that was not fitted here."""
    fits = subject.plan.case.fits
    if fits is None or not fits.base.converged:
        return []
    blocks: list[Block] = [Paragraph(" ".join(fit_tables.outcome_lines(fits.base)))]
    blocks += [Paragraph(warning, "note") for warning in fits.warnings]
    if table := fit_tables.models_table(fits):
        blocks.append(LaidTable(table, [2.6, *[1] * 5, 1.5, 1.5]))
    if compared := fit_charts.comparison(fits):
        blocks += _pictures(*compared)
    for group in fit_charts.diagnostics(fits.base):
        named = [
            each
            for chart in group.charts
            if chart.figure["layout"]["showlegend"]
            for each in chart.figure["data"]
        ]
        blocks += _pictures(group, [(trace["name"], pen(slot)) for slot, trace in enumerate(named)])
    if table := fit_tables.parameter_table(fits.base):
        blocks.append(LaidTable(table, [3, 1, 1.6]))
    tables = filter(None, map(fit_tables.mortality_table, fits.fits.values()))
    return blocks + [LaidTable(table, [1.2, 0.7, 2, 2, 1.4, 1]) for table in tables]
