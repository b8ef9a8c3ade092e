"""What is written as HTML and not as components, each of which Dash checks at every update of the page."""

from pathlib import Path
from typing import Any

import jinja2
from dash.development.base_component import Component

from mse_core.figures.tables import Table

PAGES_FOLDER = Path(__file__).parent.parent
TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(PAGES_FOLDER), autoescape=True, auto_reload=False
)


class ResultTable(Component):
    """A whole table as one component, drawn by assets/markup.js. The template escapes every word in it."""

    _namespace, _type = "mseComponents", "ResultTable"

    def __init__(self, table: Table) -> None:
        self._prop_names = ["markup"]
        self._valid_wildcard_attributes: list[Any] = []
        super().__init__(markup=TEMPLATES.get_template("widgets/table.html.jinja").render(table=table))
