"""The frame of a page: results that follow the URL, worked out in the background."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

import dash
from dash import Input, Output, State, callback, html, no_update
from dash.exceptions import PreventUpdate

from mse_core.errors import InputError
from mse_core.languages import ENGLISH, spoken
from mse_core.study.runs import PREVIEW_REPLICATES
from mse_core.wording import N_, Message, _

from ..server.jobs import Cancelled, checkpoint, show_early
from ..server.language import ON_ENGLISH_PAGES
from ..widgets import messages
from ..widgets.controls import attributes
from ..widgets.markup import Drawn, Results, elements, tree
from ..widgets.translating import cached_by_language, translated
from .selection import Selection

Render = Callable[[Selection], Any]
Size = Callable[[Selection], int]
"""The work that a job will do for a selection, in replicate-years. It decides the job's lane."""
T = TypeVar("T")

# The server holds each poll until there is news, so the browser need not pause between them.
POLL_MILLISECONDS = 1
UNEXPECTED = N_(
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
        return None, [_(UNEXPECTED)]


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
    bar = html.Progress(id=f"{name}-progress", value="0", max="1", **attributes(aria_label=N_("Progress")))
    cancel = html.Button(N_("Cancel"), id=f"{name}-cancel", className="button when-running")
    return html.Div([*extra, bar, cancel], className="progress-row", role="status")


def add_page(module: str, title: str, intro: str, *parts: Any, path: str | None = None) -> None:
    """Registers a page under its module's name. One whose `intro` is not marked by N_ is always in English."""
    name, is_translated = _page_name(module), isinstance(intro, Message)

    def layout() -> html.Div:
        words, body = [html.H1(title), html.P(intro)], list(parts)
        if is_translated:
            words, body = translated(words), translated(body)
        elif spoken.get() != ENGLISH:
            words.append(html.P(_("This page is in English only."), lang=spoken.get()))
        heading = Drawn("page-head", words, "header", className="page-head")
        language = spoken.get() if is_translated else ENGLISH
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
    """Redrawn when the selection changes, but not when only a slider or a view option does."""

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
    """Puts part of the calling job's results on its page while the rest is being done."""
    show_early({f"{page}-results": {"content": tree(content), "preview": None}})


def _previewed(selection: Selection, preview: Render) -> dict[str, Any] | None:
    """The charts alone, so that no number or verdict ever comes from the few futures."""
    plots = list(elements(tree(preview(selection.for_preview())), "Plot"))
    mark = _("Preview: {count} futures", count=min(PREVIEW_REPLICATES, selection.plan.replicates))
    return {"figures": {plot["id"]: plot["figure"] for plot in plots}, "mark": mark} if plots else None


def live(
    render: Render, size: Size = study_size, needs_case: bool = True, preview: Render | None = None
) -> html.Div:
    """A page's results, redrawn in the background at every change of the URL.

    During a drag, the charts that `preview` draws replace their namesakes. With none, all is redrawn in full.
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
            if needs_case and selection.case_is_broken:
                lead = _("There are no results for this case.")
                return [], tree(messages([str(selection.case_error)], lead=lead)), None
            if preview and asked.get("preview") and (charts := _previewed(selection, preview)):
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
