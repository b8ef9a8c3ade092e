"""The HTTP side of the app: its health check, and warming it up."""

import dash
from plotly.io.json import to_json_plotly

from .page import RENDERERS
from .selection import Selection

MAX_BODY_BYTES = 30 * 2**20


def configure(app: dash.Dash) -> None:
    server = app.server
    server.config["MAX_CONTENT_LENGTH"] = MAX_BODY_BYTES
    for path in {"/healthz", f"{app.config.routes_pathname_prefix}healthz"}:
        server.add_url_rule(path, f"health {path}", lambda: ("ok", 200, {"Content-Type": "text/plain"}))


def warm_up(app: dash.Dash) -> None:
    """Does what the first visitor would otherwise wait for."""
    app.server.test_client().get(app.config.routes_pathname_prefix)
    to_json_plotly(RENDERERS["overview"](Selection("")))
