"""Lets the computer move the sliders."""

from dash import MATCH, ClientsideFunction, Input, Output, State, clientside_callback, html

from . import widgets
from .shell.page import add_page, form_area
from .shell.selection import Selection
from .shell.tasks import task
from .tuning_forms import Optimising, Sweeping, Tuning, criteria_form

_USUAL_TRIALS = 100


def _search_size(selection: Selection) -> int:
    plan = selection.plan
    return _USUAL_TRIALS * plan.size // len(plan.candidates)


def _tool(name: str, title: str, purpose: str, tool: type[Tuning | Sweeping | Optimising]) -> html.Section:
    form = form_area(f"{name}-form", lambda selection: tool(selection).form())
    return widgets.card(
        title,
        html.P(purpose, className="help"),
        form,
        task(name, lambda selection: tool(selection).work(), _search_size),
    )


_GRAPHS = {"type": "loads", "name": MATCH}
clientside_callback(
    ClientsideFunction("mse", "loadPoint"),
    Output(_GRAPHS, "clickData"),
    Input(_GRAPHS, "clickData"),
    State(_GRAPHS, "figure"),
    prevent_initial_call=True,
)

add_page(
    __name__,
    "Tuning",
    "Each tool works on the CMP in the sliders, and leaves its other parameters as they are.",
    _tool(
        "tune",
        "Meet a target",
        "Solves one parameter so that a statistic hits a value. Write a chance as a share: 0.5 is 50%.",
        Tuning,
    ),
    widgets.folded(
        "What counts as passing, for the two tools below", form_area("criteria-choice", criteria_form)
    ),
    _tool(
        "sweep",
        "Map two parameters",
        "Tries every combination, and outlines the region that passes.",
        Sweeping,
    ),
    _tool(
        "best",
        "Find the best",
        "Searches for the most catch, or the best of another statistic, that still passes.",
        Optimising,
    ),
)
