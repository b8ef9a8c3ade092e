"""What surrounds every page: the navigation, the side panel and the stores that hold the URL's state."""

import tomllib
from collections.abc import Callable
from functools import cache
from typing import Any

import dash
from dash import ClientsideFunction, Input, clientside_callback, dcc, html

from mse_core.languages import LANGUAGES, current_language, locale_of, translations_of
from mse_core.numerals import number_symbols
from mse_core.wording import MADE_BY_A_MODEL, _

from ..server.catalogue import listed_ids
from ..widgets.controls import attributes
from ..widgets.markup import PAGES_FOLDER, TEMPLATES, Drawn, cached_by_language, translated
from .side_panel import CONTEXT, side_panel

_FOR_MANAGERS = ("overview", "performance", "trade_offs", "one_future", "export")
_FOR_SCIENTISTS = (
    "projections",
    "operating_models",
    "procedures",
    "tuning",
    "advice",
    "validation",
    "your_stock",
    "assessment",
)
PAGES = (*_FOR_MANAGERS, *_FOR_SCIENTISTS, "present", "not_found_404")


@cache
def _glossary(language: str) -> list[tuple[str, str, str]]:
    """Return each term with its spellings and its meaning."""
    entries = tomllib.loads((PAGES_FOLDER / "shell/glossary.toml").read_text("utf-8"))
    words = translations_of(language).pgettext
    return [
        (
            words("glossary", term),
            words("glossary words", "|".join(entry["words"])),
            words("glossary", entry["meaning"]),
        )
        for term, entry in entries.items()
    ]


def index(plotly_url: str, **dash_parts: str) -> str:
    """Return the HTML around Dash's content. The glossary and the tour never change, so React does not draw them."""
    return TEMPLATES.get_template("shell/index.html.jinja").render(
        dash=dash_parts,
        language=current_language.get(),
        marks=number_symbols(),
        glossary=_glossary(current_language.get()),
        default_case=listed_ids()[0],
        plotly_url=plotly_url,
        _=_,
    )


def _language_choice(language: str) -> html.Button:
    name = locale_of(language).display_name or language
    state = attributes(data_language=language, aria_pressed=str(language == current_language.get()).lower())
    return html.Button(name.capitalize(), lang=language, **state)


def _top_bar() -> Drawn:
    pages = {module.rpartition(".")[2]: page for module, page in dash.page_registry.items()}

    def link(name: str) -> html.A:
        return html.A(_(pages[name]["name"]), href=dash.get_relative_path(pages[name]["path"]))

    def menu(title: Any, *entries: Any) -> html.Details:
        return html.Details([html.Summary(title), html.Div(list(entries))], className="menu")

    tools = [
        html.Button(_("Rules"), className="opens-panel", **attributes(data_panel="rules")),
        html.Button(_("What if…"), className="opens-what-if", **attributes(data_panel="what-if")),
        html.Span(link("present"), className="present-link"),
        menu(_("For scientists"), *map(link, _FOR_SCIENTISTS)),
        menu(
            _("Help"),
            html.Button(_("Tour"), **attributes(data_tour="start")),
            html.Button(_("Glossary"), **attributes(data_glossary="")),
            html.Button(_("Light or dark"), **attributes(data_theme="")),
        ),
        menu(
            [html.Span(_("Language"), className="unseen"), " ", current_language.get().upper()],
            *map(_language_choice, LANGUAGES),
            html.P(_(MADE_BY_A_MODEL)),
        ),
    ]
    return Drawn(
        "top-bar",
        [
            html.Button(_("Skip to the results"), className="button skip", **attributes(data_skip="")),
            html.Span("MSE Dashboard", className="brand"),
            html.Nav([link(name) for name in _FOR_MANAGERS], **attributes(aria_label=_("Pages"))),
            html.Div(tools, className="tools"),
        ],
        "header",
        className="top-bar",
    )


def _layout(panel: html.Aside) -> html.Div:
    stores = [
        dcc.Store(id="asked"),  # the query for the results: the URL's, or that of a slider being dragged
        dcc.Store(id="query"),  # the URL's query, once the sliders have stopped
        dcc.Store(id="structure", data=0),  # counts the changes that need the forms redrawn
        dcc.Store(id="patch"),  # a change that the server makes to the URL
        dcc.Store(id="upgrade"),  # the keys that replace a link of an older format
        dcc.Store(id="own-stocks"),
        dcc.Store(id="number-typed"),
        dcc.Store(id="number-read"),
    ]
    main = html.Main([Drawn(CONTEXT), dash.page_container], id="main", tabIndex=0)
    body = html.Div([translated(panel), main], className="columns")
    return html.Div([*stores, _top_bar(), body], className="shell")


def layout() -> Callable[..., Any]:
    panel = side_panel()  # once, since it registers callbacks
    return cached_by_language(lambda: _layout(panel))


clientside_callback(ClientsideFunction("mse", "locationChanged"), Input("_pages_location", "pathname"))
clientside_callback(
    ClientsideFunction("mse", "applyPatch"), Input("patch", "data"), prevent_initial_call=True
)
clientside_callback(
    ClientsideFunction("mse", "upgradeLink"), Input("upgrade", "data"), prevent_initial_call=True
)
