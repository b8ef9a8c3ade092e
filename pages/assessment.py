"""The Assessment page: how well a case's model fits its data, and how the shortcut compares with refitting it."""

from typing import Any

from dash import html

from mse_core.wording import N_

from . import widgets
from .assessment_loop import full_loop_card
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets.fit_diagnostics import fit_diagnostics

_NOT_FITTED = (
    "This case was not fitted here, so it has no diagnostics. The built-in cases keep their published results: the "
    "surveys at age behind the halibut and cod papers are not available."
)


def results(selection: Selection) -> list[Any]:
    fits = selection.case.fits
    if fits is None or not fits.base.converged:
        address = f"your-stock?case={selection.case.id}"
        link = html.A("Fit your own stock, or a made-up one", href=address, className="in-app")
        return [html.Div([html.P(_NOT_FITTED), link], className="message tip")]
    return [
        widgets.messages(fits.warnings, "warning", lead="Noted when it was fitted:", most=40),
        *fit_diagnostics(fits, selection),
    ]


add_page(
    __name__, N_("Assessment"), "The model that the OMs were fitted with.", full_loop_card(), live(results)
)
