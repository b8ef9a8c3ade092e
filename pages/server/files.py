"""Serves scripts and styles, which are compressed once and cached by the browser until they change."""

import hashlib
import mimetypes

import dash
import flask
import plotly
from dash.fingerprint import build_fingerprint
from flask_compress import Compress, DictCache

# Python takes these from Windows's registry, which may say text/plain. With nosniff, no browser would use them.
_FILE_TYPES = {".js": "text/javascript", ".css": "text/css"}
_A_YEAR = 365 * 24 * 3600


def plotly_url(app: dash.Dash) -> str:
    """Return the address of Plotly's script. It includes the version, so that a browser can cache it."""
    name = build_fingerprint("package_data/plotly.min.js", plotly.__version__, 0)
    return f"{app.config.requests_pathname_prefix}_dash-component-suites/plotly/{name}"


def serve_files(app: dash.Dash) -> None:
    """Set the types, compression and caching of files. Results are compressed each time, by a faster method."""
    for suffix, file_type in _FILE_TYPES.items():
        mimetypes.add_type(file_type, suffix)
    config = app.server.config
    config.update(COMPRESS_REGISTER=False, COMPRESS_LEVEL=4, COMPRESS_BR_LEVEL=7, COMPRESS_ALGORITHM="gzip")
    for_results = Compress(app.server)
    config.update(
        COMPRESS_ALGORITHM="br,gzip",
        COMPRESS_CACHE_BACKEND=DictCache,
        COMPRESS_CACHE_KEY=lambda _request: flask.g.file_digest,
    )
    for_files = Compress(app.server)

    @app.server.after_request
    def compress(response: flask.Response) -> flask.Response:
        if response.mimetype not in _FILE_TYPES.values() or response.status_code != 200:
            return for_results.after_request(response)
        # Dash puts an asset's time in its address, and has already marked its own files for caching.
        if "m" in flask.request.args:
            response.headers["Cache-Control"] = f"max-age={_A_YEAR}"
        response.direct_passthrough = False
        flask.g.file_digest = hashlib.sha256(response.get_data()).hexdigest()
        return for_files.after_request(response)
