"""Simulate CMPs on OMs and write the results as CSV files."""

import argparse
from pathlib import Path

from ..figures.scorecard import shortfall_warnings, verdict
from ..formats.writing import writing_to
from ..reports.result_files import excel_workbook, write_replicates, write_results
from ..study.plan import Plan
from ..study.results import run_study
from . import options


def describe(parser: argparse.ArgumentParser) -> None:
    options.add_study(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="folder for the results")
    parser.add_argument("--excel", action="store_true", help="also write the tables as results.xlsx")
    parser.add_argument(
        "--trajectories", action="store_true", help="also write every replicate to replicates.csv.gz"
    )


def run(arguments: argparse.Namespace) -> None:
    case, study = options.study_from(arguments)
    # Both the study and the folder are checked before the time is spent.
    plan = Plan(case, study)
    with writing_to(arguments.out):
        arguments.out.mkdir(parents=True, exist_ok=True)
    with options.progress_bar("Simulating") as progress:
        results = run_study(case, study, progress=progress)
        files = write_results(results, arguments.out)
        with writing_to(arguments.out):
            if arguments.excel:
                files.append("results.xlsx")
                (arguments.out / files[-1]).write_bytes(excel_workbook(results))
            if arguments.trajectories:
                files.append("replicates.csv.gz")
                with (arguments.out / files[-1]).open("wb") as file:
                    write_replicates(results, file)

    evaluation = results.evaluation
    print(f"{case.title}. {case.notice}")
    for candidate in plan.candidates if plan.criteria() else ():
        print(f"{candidate.name}: {verdict(evaluation, candidate).headline}")
    for warning in shortfall_warnings(evaluation, list(evaluation.pairs())):
        print(f"Warning: {warning}")
    for name in ("results.xlsx", "replicates.csv.gz"):
        if name not in files and (arguments.out / name).exists():
            print(f"Warning: {name} in {arguments.out} is from an earlier run, and was left as it is.")
    print(f"Wrote {', '.join(files)} to {arguments.out}")
