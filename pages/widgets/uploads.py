"""Files that arrive from the browser."""

import base64
import binascii
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from dash import Input, Output, State, callback, dcc, html, no_update
from dash.exceptions import PreventUpdate

from mse_core.diagnostics import Diagnostic
from mse_core.errors import InputError
from mse_core.limits import MAX_FILES, MAX_UPLOAD_BYTES, require_at_most
from mse_core.wording import _

from ..shell.page import attempt
from ..shell.selection import Selection
from .cards import messages
from .controls import Patch, attributes

Receive = Callable[[dict[str, bytes], Selection], Patch | tuple[Patch, list[Diagnostic]]]


def _decoded(contents: list[str], names: list[str]) -> dict[str, bytes]:
    """Return the files by name. The size is checked here as well as in assets/files.js."""
    require_at_most("The number of files", len(contents), MAX_FILES)
    files = {}
    for content, path in zip(contents, names, strict=True):
        name = PurePosixPath(path).name
        if name in files:
            raise InputError(
                f"Two of the files are called {name}. Put the folder in a zip, and upload that.",
                code="duplicate-file-name",
            )
        try:
            files[name] = base64.b64decode(content.partition("base64,")[2], validate=True)
        except binascii.Error:
            raise InputError(
                _("{file} did not arrive whole. Try again.", file=name), code="incomplete-upload"
            ) from None
    require_at_most(_("The upload's size, in bytes,"), sum(map(len, files.values())), MAX_UPLOAD_BYTES)
    return files


def upload_area(name: str, label: str, receive: Receive, multiple: bool = False) -> html.Div:
    """Return a control for uploads.

    `receive` gets the files by name and the current selection. It returns a patch for the URL, and may return
    warnings with it.
    """

    @callback(
        Output("patch", "data", allow_duplicate=True),
        Output(f"{name}-message", "children"),
        Output(name, "contents"),
        Input(name, "contents"),
        State(name, "filename"),
        State("query", "data"),
        prevent_initial_call=True,
    )
    def take(contents: Any, names: Any, query: str) -> tuple[Any, Any, None]:
        if not contents:
            raise PreventUpdate
        pairs = (contents, names) if multiple else ([contents], [names])
        received, problems = attempt(lambda: receive(_decoded(*pairs), Selection(query)))
        patch, warnings = received if isinstance(received, tuple) else (received, [])
        message = messages(problems) if problems else messages(warnings, "warning")
        # Emptying the control lets the same file be chosen again.
        return ({"patch": patch} if patch else no_update), message, None

    button = dcc.Upload(
        html.Button(label, className="button"),
        id=name,
        multiple=multiple,
        className=f"upload{' drop' * multiple}",
    )
    return html.Div(
        [button, html.Div(id=f"{name}-message")],
        className="stack",
        **attributes(data_max_bytes=MAX_UPLOAD_BYTES),
    )
