"""Writes TOML that a person can read: a row of numbers stays on one line."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tomlkit

from ..numerals import round_significant


def plain(value: Any, digits: int | None = None) -> Any:
    """Convert to dictionaries, lists and Python scalars. None is left out, and floats are rounded to `digits`."""
    if isinstance(value, Mapping):
        return {str(key): plain(item, digits) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item, digits) for item in value]
    if isinstance(value, float | np.floating):
        return round_significant(float(value), digits) if digits else float(value)
    return int(value) if isinstance(value, np.integer) else value


def _one_row_per_line(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _one_row_per_line(item) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], list):
        rows = tomlkit.array()
        rows.extend(value)
        return rows.multiline(True)
    return value


def to_toml(document: Mapping[str, Any], comment: str, digits: int | None = None) -> str:
    return f"# {comment}\n" + tomlkit.dumps(_one_row_per_line(plain(document, digits)))
