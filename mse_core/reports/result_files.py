"""Results as CSV files and as a workbook."""

import gzip
import re
from collections.abc import Iterator, Sequence
from typing import IO

import pandas as pd

from ..engine.loop import Progress, ignore_progress
from ..formats.workbooks import write_workbook
from ..performance.trajectories import RATIOS
from ..study.results import Results
from ..text.study_description import what_if_line
from ..version import __version__

# Rows are written in small batches, so that a server can pause or stop the job every few milliseconds.
_ROWS_AT_A_TIME = 500
_EXCEL_ROWS_AT_A_TIME = 20
_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA_START.match(cell) else cell


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    text_columns = table.select_dtypes(exclude=["number", "bool"]).columns
    escaped = table.assign(**{column: table[column].map(_escape_formula) for column in text_columns})
    return escaped.to_csv(index=False, header=header, float_format="%.8g", lineterminator="\n")


def result_tables(results: Results) -> dict[str, pd.DataFrame]:
    """Return each table of results, by the name of its file or sheet."""
    tables = {
        "performance": results.performance(),
        "verdicts": results.verdicts(),
        "envelopes": results.envelopes(),
        "reference_points": results.reference_points(),
        "history": results.history(),
        "shortfalls": results.shortfalls(),
    }
    if len(results.evaluation.plan.reference_weights) > 1:
        tables["pooled_performance"] = results.pooled_performance()
    return tables


def _sheet_rows(table: pd.DataFrame, progress: Progress) -> Iterator[Sequence[object]]:
    yield list(table)
    for position, row in enumerate(table.astype(object).itertuples(index=False)):
        if position % _EXCEL_ROWS_AT_A_TIME == 0:
            progress(position / len(table))
        yield row


def excel_workbook(results: Results, progress: Progress = ignore_progress) -> bytes:
    """Return a workbook with a sheet for each table of results, and one that describes the run."""
    plan = results.evaluation.plan
    about: list[list[object]] = [
        ["About", ""],
        ["Case", plan.case.title],
        ["Note", plan.case.notice],
        ["Source", plan.case.citation],
        ["Replicates", plan.replicates],
        ["Seed", str(plan.study.seed)],
        ["Version", __version__],
        ["Biomass and catch", plan.case.units.mass],
    ]
    if what_if := what_if_line(plan):
        about.append(["What-if", what_if])
    about += [[name, plan.captions.label(statistic)] for name, statistic in plan.statistics.items()]
    about += [["Warning", str(warning)] for warning in results.evaluation.diagnostics()]
    tables = result_tables(results).items()
    sheets = {name: _sheet_rows(table, progress) for name, table in tables}
    return write_workbook({**sheets, "about": about})


def write_replicates(results: Results, file: IO[bytes], progress: Progress = ignore_progress) -> None:
    """Write a gzipped CSV with a row for each OM, CMP, replicate and year. It reads one run at a time."""
    evaluation = results.evaluation
    runs = (evaluation.plan.simulation(om, candidate.procedure) for om, candidate in evaluation.pairs())
    variables = dict.fromkeys([*(name for run in runs for name in run.variables), *RATIOS])
    run_count = len(evaluation.plan.oms) * len(evaluation.plan.candidates)
    with gzip.open(file, "wt", compresslevel=3, encoding="utf-8", newline="") as text:
        for position, (om, candidate) in enumerate(evaluation.pairs()):
            table = results.replicates(om, candidate.id).reindex(
                columns=["om", "cmp", "replicate", "year", *variables]
            )
            for start in range(0, len(table), _ROWS_AT_A_TIME):
                progress((position + start / len(table)) / run_count)
                text.write(to_csv(table[start : start + _ROWS_AT_A_TIME], header=position == start == 0))
