"""Registers a page, and redraws its results in the background whenever the URL changes."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

import dash
from dash import Input, Output, State, callback, html, no_update
from dash.exceptions import PreventUpdate

from mse_core.diagnostics import Diagnostic, error
from mse_core.errors import InputError
from mse_core.languages import ENGLISH, current_language
from mse_core.study.runs import PREVIEW_REPLICATES
from mse_core.wording import N_, Message, _

from ..server.jobs import Cancelled, checkpoint, show_early
from ..server.language import ON_ENGLISH_PAGES
from ..widgets import messages
from ..widgets.controls import attributes
from ..widgets.markup import Drawn, Results, cached_by_language, elements, translated, tree
from .selection import Selection

Render = Callable[[Selection], Any]
Size = Callable[[Selection], int]
"""Returns the work of a job, in replicate-years. The scheduler uses it to tell quick jobs from big ones."""
T = TypeVar("T")

# The server answers a poll only when there is an update, so the browser need not pause between them.
POLL_MILLISECONDS = 1
UNEXPECTED = N_(
    "Something went wrong on the server, and your settings are unchanged. Its log has the details."
)
RENDERERS: dict[str, Render] = {}
_LOG = logging.getLogger(__name__)


def attempt(work: Callable[[], T]) -> tuple[T | None, list[Diagnostic]]:
    """Return the result of `work`, or None and the error to show. A traceback never reaches the browser."""
    try:
        checkpoint()
        return work(), []
    except (Cancelled, PreventUpdate):
        raise
    except InputError as refusal:
        return None, [refusal.diagnostic]
    except Exception:
        _LOG.exception("A request failed.")
        return None, [error("unexpected", UNEXPECTED)]


def study_size(selection: Selection) -> int:
    """Return the size of a job that runs each chosen CMP on each chosen OM."""
    return selection.plan.size * (2 if selection.unchanged else 1)


def job_selection(query: object, set_progress: Callable[[Any], None], size: Size) -> Selection:
    """Return a selection that reports to the job's progress bar. Its size counts only once it must simulate."""

    def report(share: float) -> None:
        checkpoint(size(selection))
        set_progress(f"{share:.3f}")

    selection = Selection(query, report)
    return selection


def progress_row(name: str, *extra: Any) -> html.Div:
    """Return a progress bar with a Cancel button. The style sheet hides it until a job has run briefly."""
    bar = html.Progress(id=f"{name}-progress", value="0", max="1", **attributes(aria_label=N_("Progress")))
    cancel = html.Button(N_("Cancel"), id=f"{name}-cancel", className="button when-running")
    return html.Div([*extra, bar, cancel], className="progress-row", role="status")


def add_page(module: str, title: str, intro: str, *parts: Any, path: str | None = None) -> None:
    """Register a page under its module's name. If `intro` is not marked with N_, the page is always in English."""
    name = _page_name(module)
    is_translated = isinstance(intro, Message)

    def layout() -> html.Div:
        words = [html.H1(title), html.P(intro)]
        body = list(parts)
        if is_translated:
            words = translated(words)
            body = translated(body)
        elif current_language.get() != ENGLISH:
            words.append(html.P(_("This page is in English only."), lang=current_language.get()))
        heading = Drawn("page-head", words, "header", className="page-head")
        language = current_language.get() if is_translated else ENGLISH
        return html.Div([heading, *body], id=f"{name}-page", className="page", lang=language)

    if not is_translated:
        ON_ENGLISH_PAGES.update(html.Div(list(parts)))  # which yields its parts' ids
    dash.register_page(
        module,
        path=path or f"/{name}",
        name=title,
        title=lambda: f"{_(title)} · MSE Dashboard",
        layout=cached_by_language(layout),
    )


def _page_name(module: str) -> str:
    return module.rpartition(".")[2].replace("_", "-")


def form_area(name: str, render: Render, needs_case: bool = True) -> Drawn:
    """Return an area that is redrawn when the selection changes, but not for a slider or a view option."""

    def work(selection: Selection) -> Any:
        if needs_case and selection.case_is_broken:
            return html.P(_("There is nothing to set until the case can be read."), className="help")
        return render(selection)

    @callback(Output(name, "content"), Input("structure", "data"), State("query", "data"))
    def draw(_count: int, query: str | None) -> Any:
        if query is None:
            raise PreventUpdate
        content, problems = attempt(lambda: work(Selection(query)))
        return tree(messages(problems) if problems else content)

    return Drawn(name, className="stack")


def show_meanwhile(page: str, content: Any) -> None:
    """Show part of the calling job's results while it computes the rest."""
    show_early({f"{page}-results": {"content": tree(content), "preview": None}})


def _preview_charts(selection: Selection, preview: Render) -> dict[str, Any] | None:
    """Return only the charts of a preview, so that no number or verdict comes from its few replicates."""
    plots = list(elements(tree(preview(selection.for_preview())), "Plot"))
    mark = _("Preview: {count} futures", count=min(PREVIEW_REPLICATES, selection.plan.replicates))
    return {"figures": {plot["id"]: plot["figure"] for plot in plots}, "mark": mark} if plots else None


def live(
    render: Render, size: Size = study_size, needs_case: bool = True, preview: Render | None = None
) -> html.Div:
    """Return the area for a page's results, which `render` redraws at every change of the URL.

    While a slider is dragged, the charts from `preview` replace those with the same ids. Without `preview`, the
    whole area is redrawn.
    """
    name = _page_name(render.__module__)
    RENDERERS[name] = render

    @callback(
        *(Output(f"{name}-results", part) for part in ("content", "problems", "preview", "answered")),
        Input("asked", "data"),
        background=True,
        interval=POLL_MILLISECONDS,
        progress=Output(f"{name}-progress", "value"),
        cancel=Input(f"{name}-cancel", "n_clicks"),
    )
    def draw(set_progress: Callable[[Any], None], asked: object) -> tuple[Any, ...]:
        if not isinstance(asked, dict):
            raise PreventUpdate

        def work() -> tuple[Any, Any, Any]:
            selection = job_selection(asked.get("query"), set_progress, size)
            if needs_case and selection.case_error and selection.case_is_broken:
                lead = _("There are no results for this case.")
                return [], tree(messages([selection.case_error.diagnostic], lead=lead)), None
            if preview and asked.get("preview") and (charts := _preview_charts(selection, preview)):
                return no_update, no_update, charts
            content = tree(render(selection))
            ignored = list(dict.fromkeys(selection.problems))
            lead = _("These settings were ignored, and the rest were kept.")
            return content, tree(messages(ignored, lead=lead)), None

        drawn, failures = attempt(work)
        if drawn is None:
            lead = _("Not updated: any results below are for earlier settings.")
            return no_update, tree(messages(failures, lead=lead)), None, asked
        return *drawn, asked

    status = progress_row(
        name,
        html.Span(N_("Updating…"), className="when-running"),
        html.Span(N_("Stopped. These results are for earlier settings."), className="when-stopped"),
        html.Button(N_("Update"), className="button when-stopped", **attributes(data_retry="")),
    )
    return html.Div([status, Results(name)], id=f"{name}-frame", className="frame running")
