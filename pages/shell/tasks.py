"""Work that a button starts, with a progress bar and a Cancel button. Its form's values are kept in the URL."""

import json
import time
from collections.abc import Callable, Mapping
from typing import Any

from dash import ClientsideFunction, Input, Output, State, callback, clientside_callback, dcc, html, no_update
from dash.exceptions import PreventUpdate

from mse_core.formats.links import format_query, patched
from mse_core.wording import N_

from ..widgets import messages
from ..widgets.controls import attributes
from ..widgets.markup import Drawn, tree
from .page import Render, Size, attempt, job_selection, progress_row, study_size
from .selection import Selection

_POLL_MILLISECONDS = 50
Edit = Callable[[Selection], Mapping[str, str | None]]


def start_button(name: str, label: str, class_name: str = "button main", **request: str) -> html.Button:
    """Return a button that sends the URL's query, with `request` added, to the task or edit called `name`."""
    return html.Button(
        label, className=class_name, **attributes(data_start=name, data_request=json.dumps(request))
    )


def _query_of(request: object) -> object:
    # Dash also calls a callback when its input first appears on a page.
    if not isinstance(request, dict):
        raise PreventUpdate
    return request.get("query")


def _in_background(
    name: str, work: Render, size: Size, needs_case: bool, receiver: Any, *results: Any
) -> html.Div:
    """Register the callback of a task, and return its area.

    What `work` returns becomes the data of `receiver`, which is a Store or a Download, unless it is None.
    """

    @callback(
        [Output(receiver.id, "data"), Output(f"{name}-message", "children")],
        Input(f"{name}-request", "data"),
        background=True,
        interval=_POLL_MILLISECONDS,
        progress=Output(f"{name}-progress", "value"),
        progress_default="0",
        cancel=Input(f"{name}-cancel", "n_clicks"),
        running=[(Output(f"{name}-task", "className"), "task running", "task")],
        prevent_initial_call=True,
    )
    def run(set_progress: Callable[[Any], None], request: object) -> Any:
        def checked_work() -> Any:
            selection = job_selection(_query_of(request), set_progress, size)
            if needs_case and selection.case_error:
                raise selection.case_error
            return work(selection)

        made, problems = attempt(checked_work)
        return [made or no_update, messages(problems)]

    progress = progress_row(name, html.Span(N_("Working…")))
    parts = [dcc.Store(id=f"{name}-request"), progress, html.Div(id=f"{name}-message"), receiver, *results]
    return html.Div(parts, id=f"{name}-task", className="task")


def task(name: str, work: Render, size: Size = study_size, outdated: str = "") -> html.Div:
    """Return an area that shows the result of `work`, after the start_button of the same name is pressed.

    The browser keeps the latest result for each case, so it is still there after a visit to another page. The
    message `outdated` is shown above it if the study has changed since.
    """

    def result_of(selection: Selection) -> dict[str, Any]:
        return {
            "case": selection.case_id,
            "content": tree(work(selection)),
            "query": selection.query,
            "outdated": tree(messages([outdated], "warning")) if outdated else [],
        }

    clientside_callback(
        ClientsideFunction("mse", "keptResult"),
        Output(f"{name}-result", "content"),
        Input(f"{name}-made", "data"),
        Input("query", "data"),
        State(f"{name}-result", "id"),
    )
    result = Drawn(f"{name}-result", className="results stack")
    return _in_background(name, result_of, size, True, dcc.Store(id=f"{name}-made"), result)


def slow_link_edit(name: str, edit: Edit, size: Size = study_size, needs_case: bool = True) -> html.Div:
    """Run `edit` as a background job, and put its result in the URL. Return the element that shows its progress."""

    def timed_patch(selection: Selection) -> dict[str, Any] | None:
        patch = edit(selection)
        return {"patch": patch, "at": time.time()} if patch else None

    clientside_callback(
        ClientsideFunction("mse", "applyPatch"), Input(f"{name}-made", "data"), prevent_initial_call=True
    )
    return _in_background(name, timed_patch, size, needs_case, dcc.Store(id=f"{name}-made"))


def download(
    name: str,
    make: Callable[[Selection], tuple[str, bytes]],
    size: Size = study_size,
    needs_case: bool = True,
) -> html.Div:
    """Return an area that downloads a file. `make` returns the file's name and content."""

    def file_to_send(selection: Selection) -> Any:
        file_name, content = make(selection)
        return dcc.send_bytes(content, file_name)

    return _in_background(name, file_to_send, size, needs_case, dcc.Download(id=f"{name}-file"))


def link_edit(name: str, edit: Edit) -> html.Div:
    """Return the message area of a form that changes the URL. A change that adds a problem is refused."""

    @callback(
        Output("patch", "data", allow_duplicate=True),
        Output(f"{name}-message", "children"),
        Input(f"{name}-request", "data"),
        prevent_initial_call=True,
    )
    def apply(request: object) -> tuple[Any, Any]:
        selection = Selection(_query_of(request))
        patch, problems = attempt(lambda: edit(selection))
        if patch is None:
            return no_update, messages(problems)
        edited = Selection(format_query(patched(selection.link.keys, patch)))
        if new_problems := [problem for problem in edited.problems if problem not in selection.problems]:
            return no_update, messages(new_problems[:1])
        # The request makes each message differ from the last, so that the same edit can be made twice.
        return {"patch": patch, "request": request}, None

    return html.Div([dcc.Store(id=f"{name}-request"), html.Div(id=f"{name}-message")])
