"""The command `mse run`."""

import argparse
from pathlib import Path

from ..errors import warn
from ..reports.result_files import excel_workbook, result_tables, to_csv, write_replicates
from ..reports.result_folder import RUN_FILES, SLICK_FILE
from ..reports.slick import replicates_warnings, write_slick
from ..study.cmp_summary import cmp_summaries
from ..study.plan import Plan
from ..study.results import run_study
from ..text.headline import headline
from ..text.run_warnings import run_warnings
from ..text.study_description import scope_line, what_if_line
from ..text.verdicts import verdict_line
from . import options


def describe(parser: argparse.ArgumentParser) -> None:
    options.add_study(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="folder for the results")
    parser.add_argument("--excel", action="store_true", help="also write the tables as results.xlsx")
    parser.add_argument(
        "--trajectories", action="store_true", help="also write every replicate to replicates.csv.gz"
    )
    parser.add_argument("--slick", action="store_true", help=f"also write {SLICK_FILE}, for the Slick viewer")


def run(arguments: argparse.Namespace) -> None:
    case, study = options.study_from(arguments)
    plan = Plan(case, study)
    folder = options.result_folder(arguments, plan)
    # A study too large for Slick is refused before it is simulated.
    slick_warnings = replicates_warnings(plan) if arguments.slick else []
    with options.progress_bar("Simulating") as progress:
        results = run_study(case, study, progress=progress)
    with folder.writing() as place:
        for name, table in result_tables(results).items():
            (place / f"{name}.csv").write_text(to_csv(table), encoding="utf-8")
        if arguments.excel:
            (place / "results.xlsx").write_bytes(excel_workbook(results))
        if arguments.trajectories:
            with (place / "replicates.csv.gz").open("wb") as file:
                write_replicates(results, file)
        if arguments.slick:
            with (place / SLICK_FILE).open("wb") as file:
                write_slick(results, file)
        files = [name for name in RUN_FILES if (place / name).exists()]

    evaluation = results.evaluation
    print(f"{case.title}. {case.notice}", *filter(None, [what_if_line(plan)]), sep="\n")
    rows = cmp_summaries(evaluation)
    if plan.primary_criteria:
        print(scope_line(plan))
        print(*(f"{row.candidate.name}: {verdict_line(plan, row.verdict)}" for row in rows), sep="\n")
    if len(rows) > 1 or not plan.primary_criteria:
        print(headline(evaluation, rows, rows[0]))
    warn([*run_warnings(evaluation), *slick_warnings])
    print(f"Wrote {', '.join(files)} to {arguments.out}")
