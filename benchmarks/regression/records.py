"""Turns results into plain records that JSON can hold, and lists the differences between two records."""

import gzip
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

Record = dict[str, Any]
"""Maps a path, such as "performance/value", to one value or to a flat list of values."""

TOLERANCE = 1e-6  # relative; the simulations hold about seven digits
_ZERO = 1e-12  # a smaller difference comes from rounding alone
_ABSENT = "(absent)"
_ROW_LABELS = ("om", "cmp", "proxy", "statistic", "variable", "year")
_LISTS_OF_WARNINGS = frozenset({"warnings", "notes", "unused"})
_PROSE = _LISTS_OF_WARNINGS | {
    *("assumes", "caution", "citation", "example_note", "group", "history_note", "label", "labels", "name"),
    *("not_validated", "note", "notice", "objective", "problem", "purpose", "refusal", "scaling", "source"),
    *("sources", "stock_name", "summary", "title", "translations"),
}


class Difference(NamedTuple):
    """`kind` is "result", "addition" (only the new record has it), "words" or "remark"."""

    kind: str
    column: str
    old: Any
    new: Any
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.column}: {self.old!r} -> {self.new!r}" + (f" ({self.detail})" if self.detail else "")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, float):
        return float(f"{value:.10g}")
    if isinstance(value, int | str):
        return value
    raise TypeError(f"A record cannot hold a {type(value).__name__}.")


def record_of(value: Any, path: str = "") -> Record:
    """Flattens tables, arrays, mappings and lists into one record."""
    if isinstance(value, pd.DataFrame):
        index = {} if isinstance(value.index, pd.RangeIndex) else {"(index)": list(value.index)}
        value = index | {name: value[name].tolist() for name in value.columns}
    elif isinstance(value, np.ndarray):
        value = {"shape": list(value.shape), "values": value.ravel().tolist()}
    elif isinstance(value, list | tuple):
        if not any(isinstance(each, Mapping | list | tuple) for each in value):
            return {path: [_plain(each) for each in value]}
        value = dict(enumerate(value))
    if not isinstance(value, Mapping):
        return {path: _plain(value)}
    record: Record = {}
    for key, each in value.items():
        record |= record_of(each, f"{path}/{key}" if path else str(key))
    return record


def write(file: Path, content: Any) -> None:
    """Writes packed JSON. The same content always gives the same bytes."""
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(gzip.compress(json.dumps(content, separators=(",", ":")).encode(), mtime=0))


def read(file: Path) -> Any:
    """Reads what `write` wrote."""
    return json.loads(gzip.decompress(file.read_bytes()))


def _is_prose(path: str, value: Any) -> bool:
    parts = path.split("/")
    if "inputs" in parts and parts[-1] == "label":  # an id, such as "assumed"
        return False
    values = value if isinstance(value, list) else [value]
    return bool(_PROSE.intersection(parts)) and all(isinstance(each, str) for each in values)


def _gap(old: Any, new: Any) -> float:
    """Gives the relative size of a difference, which is infinite unless both values are numbers."""
    if old == new:
        return 0
    if not all(type(each) in (int, float) and math.isfinite(each) for each in (old, new)):
        return math.inf
    return 0 if abs(new - old) < _ZERO else abs(new - old) / max(abs(old), abs(new))


def _size(gap: float) -> str:
    return f"relative size {gap:.2g}" if math.isfinite(gap) else "not the same"


def _row_name(record: Record, path: str, row: int) -> str:
    table = path.rpartition("/")[0]
    labels = (record.get(f"{table}/{name}") for name in _ROW_LABELS)
    named = [str(each[row]) for each in labels if isinstance(each, list) and row < len(each)]
    return " ".join(named) or f"row {row}"


def differences(old: Record, new: Record, tolerance: float = TOLERANCE) -> Iterator[Difference]:
    """Lists each column that differs, with its largest difference."""
    for path in old | new:
        before, after = old.get(path, _ABSENT), new.get(path, _ABSENT)
        if before == after:
            continue
        are_lists = isinstance(before, list) and isinstance(after, list)
        if _is_prose(path, before) and _is_prose(path, after):
            if are_lists and len(before) != len(after) and path.split("/")[-1] in _LISTS_OF_WARNINGS:
                yield Difference("remark", f"number of {path}", len(before), len(after))
            yield Difference("words", path, before, after)
        elif path not in old or path not in new:
            before, after = (f"{len(x)} values" if isinstance(x, list) else x for x in (before, after))
            yield Difference("result" if path in old else "addition", path, before, after)
        elif not are_lists:
            if (gap := _gap(before, after)) > tolerance:
                yield Difference("result", path, before, after, _size(gap))
        elif len(before) != len(after):
            yield Difference("result", path, f"{len(before)} values", f"{len(after)} values")
        else:
            gaps = [_gap(*pair) for pair in zip(before, after, strict=True)]
            if count := sum(gap > tolerance for gap in gaps):
                row = gaps.index(max(gaps))
                detail = f"{_size(gaps[row])}, at {_row_name(old, path, row)}; {count} of {len(gaps)} differ"
                yield Difference("result", path, before[row], after[row], detail)
