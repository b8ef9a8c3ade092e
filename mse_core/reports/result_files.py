"""Results as files."""

import gzip
import re
from collections.abc import Iterator, Sequence
from typing import IO

import pandas as pd

from ..engine.loop import Progress, ignore_progress
from ..formats.workbooks import write_workbook
from ..performance.trajectories import RATIOS
from ..study.results import Results
from ..version import __version__

# Writing rows holds the interpreter, so a server must be able to pause or stop it every few milliseconds.
_ROWS_AT_A_TIME, _EXCEL_ROWS_AT_A_TIME = 500, 20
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
    plan = results.evaluation.plan
    about: list[list[object]] = [
        ["About", ""],
        ["Case", plan.case.title],
        ["Note", plan.case.notice],
        ["Source", plan.case.citation],
    ]
    about += [
        ["Replicates", plan.replicates],
        ["Seed", str(plan.study.seed)],
        ["Version", __version__],
        ["Biomass and catch", plan.case.units.mass],
    ]
    about += [[name, plan.captions.label(statistic)] for name, statistic in plan.statistics.items()]
    about += [["Warning", warning] for warning in results.evaluation.warnings()]
    tables = result_tables(results).items()
    sheets = {name: _sheet_rows(table, progress) for name, table in tables}
    return write_workbook({**sheets, "about": about})


def write_replicates(results: Results, file: IO[bytes], progress: Progress = ignore_progress) -> None:
    """A gzipped CSV with a row for each OM, CMP, replicate and year. One run is in memory at a time."""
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
