"""Layouts are made once, on import, with their words marked by N_. Each language gets a copy."""

from collections.abc import Callable
from copy import copy
from functools import cache
from typing import Any

from dash.development.base_component import Component

from mse_core.languages import current_language
from mse_core.wording import Message, _


def translated(part: Any) -> Any:
    if isinstance(part, Message):
        return _(part)
    if isinstance(part, list | tuple):
        return [translated(each) for each in part]
    if isinstance(part, dict):
        return {key: translated(each) for key, each in part.items()}
    if isinstance(part, Component):
        part = copy(part)
        for name, value in part.to_plotly_json()["props"].items():
            setattr(part, name, translated(value))
    return part


def cached_by_language(layout: Callable[[], Any]) -> Callable[..., Any]:
    """A layout for Dash to call. Dash passes it the link's keys, which it has no use for."""
    by_language = cache(lambda language: layout())
    return lambda **keys: by_language(current_language.get())
