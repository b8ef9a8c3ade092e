"""Work that starts at the press of a button, with progress and cancel. Its form is kept in the URL."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from dash import ClientsideFunction, Input, Output, callback, clientside_callback, dcc, html, no_update
from dash.exceptions import PreventUpdate

from mse_core.formats.links import format_query

from ..server.jobs import long_job
from ..widgets import messages
from ..widgets.controls import attributes
from .page import Render, attempt, job_progress, progress_row
from .selection import Selection, link_from

_POLL_MILLISECONDS = 50
Edit = Callable[[Selection], Mapping[str, str | None]]


def start_button(name: str, label: str, class_name: str = "button main", **request: str) -> html.Button:
    """Sends the URL's query, with `request` added, to the task or edit called `name`."""
    return html.Button(
        label, className=class_name, **attributes(data_start=name, data_request=json.dumps(request))
    )


def _query_of(request: object) -> object:
    # Dash also calls a callback when its input first appears on a page.
    if not isinstance(request, dict):
        raise PreventUpdate
    return request.get("query")


def _in_background(
    name: str, outputs: list[Output], answer: Callable[[Any, list[str]], Any], work: Render
) -> list[Any]:
    """`answer` turns the work's result, or its problems, into the outputs."""

    @callback(
        outputs,
        Input(f"{name}-request", "data"),
        background=True,
        interval=_POLL_MILLISECONDS,
        progress=Output(f"{name}-progress", "value"),
        progress_default="0",
        cancel=Input(f"{name}-cancel", "n_clicks"),
        running=[(Output(f"{name}-task", "className"), "task running", "task")],
        prevent_initial_call=True,
    )
    @long_job
    def run(set_progress: Callable[[Any], None], request: object) -> Any:
        return answer(*attempt(lambda: work(Selection(_query_of(request), job_progress(set_progress)))))

    result = html.Div(id=f"{name}-result", className="results stack")
    return [dcc.Store(id=f"{name}-request"), progress_row(name, html.Span("Working…")), result]


def task(name: str, work: Render) -> html.Div:
    parts = _in_background(
        name,
        [Output(f"{name}-result", "children")],
        lambda content, problems: [content or messages(problems)],
        work,
    )
    clientside_callback(
        ClientsideFunction("mse", "hideIfOfAnotherCase"),
        Output(f"{name}-result", "hidden"),
        Input("query", "data"),
        Input(f"{name}-request", "data"),
    )
    return html.Div(parts, id=f"{name}-task", className="task")


def download(name: str, make: Callable[[Selection], tuple[str, bytes]]) -> html.Div:
    """`make` gives the file's name and content."""

    def answer(file: tuple[str, bytes] | None, problems: list[str]) -> list[Any]:
        return [dcc.send_bytes(file[1], file[0]) if file else no_update, messages(problems)]

    parts = _in_background(
        name, [Output(f"{name}-file", "data"), Output(f"{name}-result", "children")], answer, make
    )
    return html.Div([*parts, dcc.Download(id=f"{name}-file")], id=f"{name}-task", className="task")


def link_edit(name: str, edit: Edit) -> html.Div:
    """A form whose result is a change to the URL. The change is made only if the new link has no new problem."""

    @callback(
        Output("patch", "data", allow_duplicate=True),
        Output(f"{name}-message", "children"),
        Input(f"{name}-request", "data"),
        prevent_initial_call=True,
    )
    def apply(request: object) -> tuple[Any, Any]:
        selection = Selection(_query_of(request))
        patch, problems = attempt(lambda: edit(selection))
        if patch is not None:
            keys = {key: value for key, value in (selection.link.keys | dict(patch)).items() if value}
            problems = [
                each for each in link_from(format_query(keys)).problems if each not in selection.link.problems
            ]
        # The request makes each message differ from the last, so that the same edit can be made twice.
        return (
            (no_update, messages(problems[:1])) if problems else ({"patch": patch, "request": request}, None)
        )

    return html.Div([dcc.Store(id=f"{name}-request"), html.Div(id=f"{name}-message")])
