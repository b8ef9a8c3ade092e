"""Results as files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from ..analysis.results import Results, evaluation_of
from ..errors import InputError

_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")


def as_text(cell: object) -> object:
    """Stops a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA_START.match(cell) else cell


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    words = table.select_dtypes(exclude=["number", "bool"]).columns
    guarded = table.assign(**{column: table[column].map(as_text) for column in words})
    return guarded.to_csv(index=False, header=header, float_format="%.8g", lineterminator="\n")


def result_tables(results: Results) -> dict[str, pd.DataFrame]:
    tables = {
        "performance": results.performance(),
        "envelopes": results.envelopes(),
        "reference_points": results.reference_points(),
        "history": results.history(),
        "shortfalls": results.shortfalls(),
    }
    if len(evaluation_of(results).plan.reference_weights) > 1:
        tables["pooled_performance"] = results.pooled_performance()
    return tables


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror}.") from None


def write_results(results: Results, folder: Path) -> list[str]:
    """Writes a CSV for each table, and returns the files' names."""
    files = {f"{name}.csv": to_csv(table) for name, table in result_tables(results).items()}
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        # One left by an earlier run would be taken for part of this one.
        (folder / "pooled_performance.csv").unlink(missing_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    return list(files)
