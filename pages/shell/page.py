"""The frame of a page: results that follow the URL, worked out in the background."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

import dash
from dash import ClientsideFunction, Input, Output, State, callback, clientside_callback, dcc, html, no_update
from dash.exceptions import PreventUpdate

from mse_core.errors import InputError
from mse_core.wording import _

from ..server.jobs import Cancelled, checkpoint
from ..widgets import messages
from ..widgets.controls import attributes
from .selection import Selection

Render = Callable[[Selection], Any]
Size = Callable[[Selection], int]
"""The work that a job will do for a selection, in replicate-years. It decides the job's lane."""
T = TypeVar("T")

# The server holds each poll until there is news, so the browser need not pause between them.
POLL_MILLISECONDS = 1
UNEXPECTED = _(
    "Something went wrong on the server, and your settings are unchanged. Its log has the details."
)
RENDERERS: dict[str, Render] = {}
_LOG = logging.getLogger(__name__)


def attempt(work: Callable[[], T]) -> tuple[T | None, list[str]]:
    """The result, or else what to tell the user. A traceback never reaches the browser."""
    try:
        checkpoint()
        return work(), []
    except (Cancelled, PreventUpdate):
        raise
    except InputError as error:
        return None, [str(error)]
    except Exception:
        _LOG.exception("A request failed.")
        return None, [UNEXPECTED]


def study_size(selection: Selection) -> int:
    """The usual Size: each chosen CMP on each chosen OM."""
    return selection.plan.size * (2 if selection.unchanged else 1)


def job_selection(query: object, set_progress: Callable[[Any], None], size: Size) -> Selection:
    """A selection whose progress moves the job's bar. Its size counts only once it has something to compute."""

    def report(share: float) -> None:
        checkpoint(size(selection))
        set_progress(f"{share:.3f}")

    selection = Selection(query, report)
    return selection


def progress_row(name: str, *extra: Any) -> html.Div:
    """Hidden by the style sheet until a job has run for a moment."""
    bar = html.Progress(id=f"{name}-progress", value="0", max="1", **attributes(aria_label=_("Progress")))
    cancel = html.Button(_("Cancel"), id=f"{name}-cancel", className="button when-running")
    return html.Div([*extra, bar, cancel], className="progress-row", role="status")


def add_page(module: str, title: str, intro: str, *parts: Any, path: str | None = None) -> None:
    """Registers a page under its module's name."""
    heading = html.Header([html.H1(title), html.P(intro)], className="page-head")
    layout = html.Div([heading, *parts], id=f"{_page_name(module)}-page", className="page")
    path = path or f"/{_page_name(module)}"
    dash.register_page(module, path=path, name=title, title=f"{title} · MSE Dashboard", layout=layout)


def _page_name(module: str) -> str:
    return module.rpartition(".")[2].replace("_", "-")


def form_area(name: str, render: Render, needs_case: bool = True) -> html.Div:
    """Redrawn when the selection changes, but not when only a slider or a view option does."""

    def work(selection: Selection) -> Any:
        if needs_case and selection.case_is_broken:
            return html.P(_("There is nothing to set until the case can be read."), className="help")
        return render(selection)

    @callback(Output(name, "children"), Input("structure", "data"), State("query", "data"))
    def draw(_count: int, query: str | None) -> Any:
        if query is None:
            raise PreventUpdate
        content, problems = attempt(lambda: work(Selection(query)))
        return messages(problems) if problems else content

    return html.Div(id=name, className="stack")


def live(render: Render, size: Size = study_size, needs_case: bool = True) -> html.Div:
    """A page's results, redrawn in the background at every change of the URL."""
    name = _page_name(render.__module__)
    RENDERERS[name] = render

    @callback(
        Output(f"{name}-results", "children"),
        Output(f"{name}-problems", "children"),
        Output(f"{name}-answered", "data"),
        Input("query", "data"),
        Input("retry", "data"),
        background=True,
        interval=POLL_MILLISECONDS,
        progress=Output(f"{name}-progress", "value"),
        cancel=Input(f"{name}-cancel", "n_clicks"),
        running=[(Output(f"{name}-running", "data"), True, False)],
    )
    def draw(set_progress: Callable[[Any], None], query: str | None, _retries: int) -> tuple[Any, Any, str]:
        if query is None:
            raise PreventUpdate

        def work() -> tuple[Any, Any]:
            selection = job_selection(query, set_progress, size)
            if needs_case and selection.case_is_broken:
                return [], messages(
                    [str(selection.case_error)], lead=_("There are no results for this case.")
                )
            content = render(selection)
            ignored = list(dict.fromkeys(selection.problems))
            return content, messages(ignored, lead=_("These settings were ignored, and the rest were kept."))

        drawn, failures = attempt(work)
        if drawn is None:
            lead = _("Not updated: any results below are for earlier settings.")
            return no_update, messages(failures, lead=lead), query
        return *drawn, query

    # Two callbacks, because Dash holds back one whose input is still being worked out.
    # They change nothing through Dash, but without an output on this page Dash would call them on every page.
    here = Output(f"{name}-frame", "title", allow_duplicate=True)
    query, running, answered = ("query", "data"), (f"{name}-running", "data"), (f"{name}-answered", "data")
    for handler, dependencies in {
        "resultsAsked": (Input(*query), Input(*running), State(*answered)),
        "resultsAnswered": (Input(*answered), State(*query), State(*running)),
    }.items():
        clientside_callback(
            ClientsideFunction("mse", handler), here, *dependencies, prevent_initial_call=True
        )

    status = progress_row(
        name,
        html.Span(_("Updating…"), className="when-running"),
        html.Span(_("Stopped. These results are for earlier settings."), className="when-stopped"),
        html.Button(_("Update"), className="button when-stopped", **attributes(data_retry="")),
    )
    stores = [dcc.Store(id=f"{name}-answered"), dcc.Store(id=f"{name}-running", data=False)]
    areas = [html.Div(id=f"{name}-problems"), html.Div(id=f"{name}-results", className="results stack")]
    return html.Div([*stores, status, *areas], id=f"{name}-frame", className="frame running")
