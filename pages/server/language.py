"""Which language a request is answered in."""

import flask

from mse_core.languages import ENGLISH, current_language, language_of

COOKIE = "mse-language"  # assets/language.js sets it
ON_ENGLISH_PAGES: set[str] = set()
"""The ids of the components on the scientists' pages, which are always in English."""


def _is_for_an_english_page(request: flask.Request) -> bool:
    body = request.get_json(silent=True) if request.path.endswith("_dash-update-component") else None
    outputs = str(body.get("output")).strip(".").split("...") if isinstance(body, dict) else []
    return any(output.rpartition(".")[0] in ON_ENGLISH_PAGES for output in outputs)


def choose_language() -> None:
    """Use the language in the link, or else the user's choice, or else the browser's language."""
    request = flask.request
    accepted = (tag for tag, quality in request.accept_languages if quality > 0)
    tags = (request.args.get("lang", ""), request.cookies.get(COOKIE, ""), *accepted)
    chosen = next(filter(None, map(language_of, tags)), ENGLISH)
    current_language.set(ENGLISH if chosen != ENGLISH and _is_for_an_english_page(request) else chosen)


def mark_as_varying(response: flask.Response) -> flask.Response:
    """Tell caches that the response depends on the visitor's language."""
    if response.mimetype in ("text/html", "application/json"):
        response.vary.update(("Cookie", "Accept-Language"))
    return response
