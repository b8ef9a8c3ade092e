"""Sets up the HTTP side of the app: its health check, headers and error pages. Also prepares it at start-up."""

import gc
import json
import logging
from typing import Any

import dash
import flask
from flask_talisman import Talisman
from plotly.io.json import to_json_plotly
from werkzeug.datastructures import ImmutableMultiDict
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from mse_core.runtime.cache import delay_writes
from mse_core.study.parallel import start_workers
from mse_core.wording import _

from ..shell.page import RENDERERS, UNEXPECTED
from ..shell.selection import Selection
from ..widgets.markup import tree
from .files import serve_files
from .jobs import MANAGER
from .language import choose_language, mark_as_varying

MAX_BODY_BYTES = 30 * 2**20  # the largest upload, once it is in base64
_PLAIN = {"Content-Type": "text/plain; charset=utf-8"}
_LONGEST_TAB_NAME = 64
_FINISHED = b'{"multi":true,"response":{"'  # how most answers begin, which saves parsing them
_LOG = logging.getLogger(__name__)

PlainResponse = tuple[str, int, dict[str, str]]


def _add_security_headers(app: dash.Dash) -> None:
    """Add the security headers. Call this last: it makes a request, after which Flask accepts no more hooks."""
    policy = {
        "default-src": "'self'",
        "style-src": ["'self'", "'unsafe-inline'"],  # Plotly writes its own styles
        "img-src": ["'self'", "data:", "blob:"],  # figures saved as pictures
        "object-src": "'none'",
        "base-uri": "'self'",
        "form-action": "'self'",
        "frame-ancestors": "'self'",
    }
    # HTTPS is the reverse proxy's job. No referrer, because the link to an uploaded stock is its only key.
    talisman = Talisman(
        app.server,
        force_https=False,
        strict_transport_security=False,
        content_security_policy=policy,
        referrer_policy="no-referrer",
    )
    # Dash writes the last of its inline scripts while it answers its first request.
    app.server.test_client().get(app.config.routes_pathname_prefix)
    talisman.content_security_policy = policy | {"script-src": ["'self'", *app.csp_hashes()]}


def _count(arguments: object) -> int | None:
    if not isinstance(arguments, list):
        return None
    return sum(isinstance(argument, dict | list) for argument in arguments)


def _refuse_malformed_callback(app: dash.Dash) -> PlainResponse | None:
    """Return status 400 for a malformed callback. Dash would return 500, which means a fault of the server."""
    if not flask.request.path.endswith("_dash-update-component") or flask.request.method != "POST":
        return None
    body = flask.request.get_json(silent=True)
    callback = app.callback_map.get(str(body.get("output"))) if isinstance(body, dict) else None
    if (
        body
        and callback
        and all(_count(body.get(kind, [])) == len(callback[kind]) for kind in ("inputs", "state"))
    ):
        return None
    return "This request is not one that the dashboard makes. Reload the page.", 400, _PLAIN


def _poll_at_once(app: dash.Dash) -> None:
    """Make a job's first poll in the server, to save the browser a request.

    Dash itself answers the first request only with the ids to poll. This applies only to a tab that numbers its
    requests (assets/connection.js), because another could not stop the job while it waits.
    """
    route = f"{app.config.routes_pathname_prefix}_dash-update-component"
    dispatch: Any = app.server.view_functions[route]

    def answer() -> flask.Response:
        request = flask.request
        response = dispatch()
        if "turn" not in request.args or not app.callback_map[request.get_json()["output"]].get("background"):
            return response
        handles = {} if "job" in request.args else response.get_json()
        # Until a tab has the handles it cannot cancel, so a task that has a Cancel button gets them at once.
        if "job" in handles and "-results.answered" in request.get_json()["output"]:
            own = {name: handles[name] for name in ("cacheKey", "job")}
            request.args = ImmutableMultiDict({"endId": request.args.get("endId", ""), **own})
            response = dispatch()
        if response.get_data().startswith(_FINISHED):
            return response
        body = response.get_json()
        if "response" in body:
            return response if body["response"] else flask.Response(status=204)
        response.set_data(json.dumps(handles | body))
        response.headers["X-Running-Job"] = handles.get("job") or request.args.get("job", "")
        return response

    app.server.view_functions[route] = answer


def _error_response(error: Exception) -> PlainResponse:
    if isinstance(error, RequestEntityTooLarge):
        return f"The request is larger than the limit of {MAX_BODY_BYTES // 2**20} MB.", 413, _PLAIN
    if isinstance(error, HTTPException):
        return error.name, error.code or 400, _PLAIN
    _LOG.error("A request failed.", exc_info=error)
    return _(UNEXPECTED), 500, _PLAIN


def _tab_closed() -> PlainResponse:
    MANAGER.close_tab(flask.request.args.get("tab", "")[:_LONGEST_TAB_NAME])
    return "", 204, _PLAIN


def configure(app: dash.Dash) -> None:
    """Add the server's own routes, checks and headers to the app."""
    server = app.server
    server.add_url_rule(
        f"{app.config.routes_pathname_prefix}_tab-closed", None, _tab_closed, methods=["POST"]
    )
    server.config["MAX_CONTENT_LENGTH"] = MAX_BODY_BYTES
    for path in {"/healthz", f"{app.config.routes_pathname_prefix}healthz"}:
        server.add_url_rule(path, f"health {path}", lambda: ("ok", 200, _PLAIN))
    _poll_at_once(app)
    serve_files(app)
    server.before_request(choose_language)
    server.after_request(mark_as_varying)
    server.before_request(lambda: _refuse_malformed_callback(app))
    server.register_error_handler(Exception, _error_response)
    _add_security_headers(app)


def warm_up() -> None:
    """Do the slow work that the first visitor would otherwise wait for."""
    selection = Selection("")
    if selection.case_error:
        raise selection.case_error
    to_json_plotly(tree(RENDERERS["overview"](selection)))
    delay_writes()
    start_workers()
    # Otherwise each full garbage collection scans all imported objects, and delays an update by tens of milliseconds.
    gc.collect()
    gc.freeze()
