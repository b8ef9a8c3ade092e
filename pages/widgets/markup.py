"""The project's own components, which assets/markup.js and assets/plot.js draw, and the translation of layouts.

Dash checks each of its components at every update of the page. So the server sends its content as one tree of
plain lists, which Dash treats as a single component.
"""

from collections.abc import Callable, Iterator
from copy import copy
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from dash.development.base_component import Component

from mse_core.figures.tables import Cell, Table
from mse_core.languages import current_language
from mse_core.wording import Message, _

PAGES_FOLDER = Path(__file__).parent.parent
TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(PAGES_FOLDER), autoescape=True, auto_reload=False
)


Press = Callable[[tuple[Any, ...]], dict[str, Any]]
"""Gives the attributes of a cell's button from the cell's `about`. A cell with no attributes has no button."""
Tree = list[Any]
"""Texts and elements. An element is its tag, its attributes and a Tree of its children."""


class _OwnComponent(Component):
    """A component that the function of the same name in assets/ draws."""

    _namespace = "mseComponents"

    def __init__(self, **properties: Any) -> None:
        self._type = type(self).__name__
        self._prop_names = list(properties)
        self._valid_wildcard_attributes: list[Any] = []
        super().__init__(**properties)


def tree(content: Any) -> Tree:
    """Convert HTML components and the project's own to the Tree that Drawn and Results take."""
    if content is None:
        return []
    if isinstance(content, list | tuple):
        return [node for part in content for node in tree(part)]
    if not isinstance(content, Component):
        return [content]
    described = content.to_plotly_json()
    tag = described["type"]
    properties = described["props"]
    if described["namespace"] == "dash_html_components":
        tag = tag.lower()
    elif not isinstance(content, _OwnComponent):
        raise TypeError(f"{tag} needs Dash to draw it, so it belongs in the page's layout.")
    children = tree(properties.pop("children", None))
    return [[tag, properties, children]]


def elements(nodes: Tree, tag: str) -> Iterator[dict[str, Any]]:
    """Yield the attributes of each element with this tag."""
    for node in nodes:
        if isinstance(node, list):
            if node[0] == tag:
                yield node[1]
            yield from elements(node[2], tag)


class Drawn(_OwnComponent):
    """An element whose `content` is a Tree."""

    def __init__(self, name: str, content: Any = None, tag: str = "div", **attributes: Any) -> None:
        super().__init__(id=name, content=tree(content), tag=tag, attributes=attributes)


class Results(_OwnComponent):
    """A page's problems and results as Trees, the query that they answer, and any preview of their charts."""

    def __init__(self, page: str) -> None:
        super().__init__(
            id=f"{page}-results", page=page, problems=[], content=[], preview=None, answered=None
        )


class Plot(_OwnComponent):
    """A Plotly figure. `click` names what assets/plot.js does with a click on a point."""

    def __init__(self, name: str, figure: dict[str, Any], click: str | None = None) -> None:
        super().__init__(id=name, figure=figure, click=click)


class ResultTable(_OwnComponent):
    """A whole table as one component. The template escapes every word in it."""

    def __init__(self, table: Table, press: Press | None = None) -> None:
        def button(cell: Cell) -> dict[str, Any]:
            return press(cell.about) if press and cell.about else {}

        super().__init__(
            markup=TEMPLATES.get_template("widgets/table.html.jinja").render(table=table, button=button)
        )


class Markup(_OwnComponent):
    """A template's HTML as one component. The template escapes every word in it."""

    def __init__(self, template: str, **values: Any) -> None:
        super().__init__(markup=TEMPLATES.get_template(template).render(**values))


class ShapeHandles(_OwnComponent):
    """The points of a rule's shape, which can be dragged on its chart. assets/shapes.js draws them."""


class PlainInput(_OwnComponent):
    """An HTML input, textarea or select. The scripts read it directly, without a Dash callback."""

    def __init__(self, shown: object, tag: str = "input", options: Any = None, **attributes: Any) -> None:
        super().__init__(shown=str(shown), tag=tag, attributes=attributes, children=options)


def translated(part: Any) -> Any:
    """Return a copy of a layout, with each text that is marked by N_ in the current language."""
    if isinstance(part, Message):
        return _(part)
    if isinstance(part, list | tuple):
        return [translated(item) for item in part]
    if isinstance(part, dict):
        return {key: translated(item) for key, item in part.items()}
    if isinstance(part, Component):
        part = copy(part)
        for name, value in part.to_plotly_json()["props"].items():
            setattr(part, name, translated(value))
    return part


def cached_by_language(layout: Callable[[], Any]) -> Callable[..., Any]:
    """Return a function that builds a layout once for each language. It ignores Dash's arguments."""
    by_language = cache(lambda language: layout())
    return lambda **keys: by_language(current_language.get())
