"""What surrounds every page: the navigation, the side panel and the stores that hold the URL's state."""

from typing import Any

import dash
import dash_mantine_components as dmc
from dash import ALL, ClientsideFunction, Input, Output, State, clientside_callback, dcc, html

from . import side_panel
from .controls import attributes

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
    "not_found_404",
)
INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="data:,">{%css%}</head>
<body><div id="notice" role="alert"></div>{%app_entry%}<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""
_THEME = {"primaryColor": "blue", "primaryShade": 8, "fontFamily": "inherit", "defaultRadius": "sm"}


def _navigation() -> html.Nav:
    pages = {module.rpartition(".")[2]: page for module, page in dash.page_registry.items()}
    links = [
        dcc.Link(pages[name]["name"], href=path, id={"type": "nav", "path": path})
        for name in PAGES
        if name != "not_found_404"
        for path in [dash.get_relative_path(pages[name]["path"])]
    ]
    return html.Nav(links, **attributes(aria_label="Pages"))


def layout() -> Any:
    stores = [
        dcc.Store(id="query"),  # the URL's query, whenever it changes
        dcc.Store(id="structure", data=0),  # counts the changes that need the forms redrawn
        dcc.Store(id="retry", data=0),
        dcc.Store(id="patch"),  # the server's way to change the URL
    ]
    header = html.Header([html.Span("MSE Dashboard", className="brand"), _navigation()], className="top-bar")
    panel = html.Aside(id=side_panel.PANEL, **attributes(aria_label="Case, operating models and procedure"))
    body = html.Div([panel, html.Main(dash.page_container, id="main", tabIndex=0)], className="columns")
    return dmc.MantineProvider(
        [*stores, html.Div([header, body], className="shell")], theme=_THEME, id="theme"
    )


clientside_callback(ClientsideFunction("mse", "locationChanged"), Input("_pages_location", "pathname"))
clientside_callback(
    ClientsideFunction("mse", "applyPatch"), Input("patch", "data"), prevent_initial_call=True
)
clientside_callback(ClientsideFunction("mse", "panelDrawn"), Input(side_panel.PANEL, "children"))
clientside_callback(
    ClientsideFunction("mse", "navigationLinks"),
    Output({"type": "nav", "path": ALL}, "href"),
    Output({"type": "nav", "path": ALL}, "className"),
    Input("query", "data"),
    Input("_pages_location", "pathname"),
    State({"type": "nav", "path": ALL}, "id"),
)
