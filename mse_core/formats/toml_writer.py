"""Writes TOML that a person can read: a row of numbers stays on one line."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tomlkit


def plain(value: Any, digits: int | None = None) -> Any:
    """Dictionaries, lists and Python scalars only, with None left out and floats rounded to `digits`."""
    if isinstance(value, Mapping):
        return {str(key): plain(item, digits) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item, digits) for item in value]
    if isinstance(value, float | np.floating):
        return float(f"{value:.{digits}g}") if digits else float(value)
    return int(value) if isinstance(value, np.integer) else value


def _laid_out(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _laid_out(item) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], list):
        rows = tomlkit.array()
        rows.extend(value)
        return rows.multiline(True)
    return value


def to_toml(document: Mapping[str, Any], comment: str, digits: int | None = None) -> str:
    return f"# {comment}\n" + tomlkit.dumps(_laid_out(plain(document, digits)))
