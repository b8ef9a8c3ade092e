"""The diagnostics of a fit, as the Your stock and Assessment pages show them."""

from typing import Any

from dash import html

from mse_core.figures import fit_charts, fit_tables
from mse_core.model.fit import BASE, FitSet

from ..shell.selection import Selection
from .cards import folded, messages, table_card, toolbar
from .charts import chart_grid, legend, subject
from .forms import Choice


def _group(group: fit_charts.ChartGroup, key: Any = None) -> list[Any]:
    return [
        subject(group.title, key or html.Div()),
        html.P(group.reading, className="help"),
        chart_grid(group.charts, saved_note=group.reading),
    ]


def fit_diagnostics(fits: FitSet, selection: Selection) -> list[Any]:
    """Return a comparison of the fitted models, and then all the diagnostics of the chosen one."""
    parts: list[Any] = []
    names = {name: fit.name for name, fit in fits.fits.items() if fit.converged}
    shown = Choice(selection, "fit-shown", "Diagnostics of", names, BASE)
    if table := fit_tables.models_table(fits):
        parts.append(table_card(table))
    if compared := fit_charts.comparison(fits):
        parts += [*_group(compared[0], legend(compared[1])), toolbar(shown.control("medium"))]
    fit = fits.fits[shown.value]
    parts.append(messages([" ".join(fit_tables.outcome_lines(fit))], "tip"))
    if table := fit_tables.mortality_table(fit):
        parts.append(table_card(table))
    parts += [part for group in fit_charts.diagnostics(fit) for part in _group(group)]
    if table := fit_tables.parameter_table(fit):
        parts.append(folded("Every parameter", table_card(table)))
    return parts
