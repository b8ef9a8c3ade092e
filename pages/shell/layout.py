"""What surrounds every page: the navigation, the side panel and the stores that hold the URL's state."""

import tomllib
from typing import Any

import dash
import dash_mantine_components as dmc
from dash import ClientsideFunction, Input, Output, clientside_callback, dcc, html

from ..widgets.controls import attributes
from ..widgets.markup import PAGES_FOLDER, TEMPLATES
from . import side_panel

PAGES = (
    "overview",
    "operating_models",
    "procedures",
    "projections",
    "performance",
    "trade_offs",
    "tuning",
    "advice",
    "validation",
    "your_stock",
    "export",
    "present",
    "not_found_404",
)
_NOT_IN_THE_BAR = ("present", "not_found_404")
_THEME = {"primaryColor": "blue", "primaryShade": 8, "fontFamily": "inherit", "defaultRadius": "sm"}


def index() -> str:
    """The page around Dash's own. The glossary and tour never change, so they stay outside React."""
    glossary = tomllib.loads((PAGES_FOLDER / "shell/glossary.toml").read_text("utf-8"))
    return TEMPLATES.get_template("shell/index.html.jinja").render(glossary=glossary)


def _top_bar() -> html.Header:
    pages = {module.rpartition(".")[2]: page for module, page in dash.page_registry.items()}

    def link(name: str) -> html.A:
        return html.A(pages[name]["name"], href=dash.get_relative_path(pages[name]["path"]))

    links = [link(name) for name in PAGES if name not in _NOT_IN_THE_BAR]
    theme = "Switch between the light and dark themes"
    tools = [
        html.Span(link("present"), className="present-link"),
        html.Button("Glossary", **attributes(data_glossary="")),
        html.Button("Tour", **attributes(data_tour="start")),
        html.Button("◐", title=theme, **attributes(data_theme="", aria_label=theme)),
    ]
    return html.Header(
        [
            html.Button("Skip to the results", className="button skip", **attributes(data_skip="")),
            html.Span("MSE Dashboard", className="brand"),
            html.Nav(links, **attributes(aria_label="Pages")),
            html.Div(tools, className="tools"),
        ],
        className="top-bar",
    )


def layout() -> Any:
    stores = [
        dcc.Store(id="query"),  # the URL's query, whenever it changes
        dcc.Store(id="structure", data=0),  # counts the changes that need the forms redrawn
        dcc.Store(id="retry", data=0),
        dcc.Store(id="patch"),  # the server's way to change the URL
    ]
    panel = html.Aside(id=side_panel.PANEL, **attributes(aria_label="Case, operating models and procedure"))
    body = html.Div([panel, html.Main(dash.page_container, id="main", tabIndex=0)], className="columns")
    return dmc.MantineProvider(
        [*stores, html.Div([_top_bar(), body], className="shell")], theme=_THEME, id="theme"
    )


clientside_callback(ClientsideFunction("mse", "locationChanged"), Input("_pages_location", "pathname"))
clientside_callback(
    ClientsideFunction("mse", "applyPatch"), Input("patch", "data"), prevent_initial_call=True
)
clientside_callback(ClientsideFunction("mse", "panelDrawn"), Input(side_panel.PANEL, "children"))
clientside_callback(
    ClientsideFunction("mse", "themeAtStart"), Output("theme", "forceColorScheme"), Input("theme", "id")
)
