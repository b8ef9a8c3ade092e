"""Simulate CMPs on OMs and write the results as CSV files."""

import argparse
from pathlib import Path

from ..analysis.plan import Plan
from ..analysis.results import evaluation_of, run_study
from ..figures.scorecard import shortfall_warnings, verdict
from ..formats.exports import write_results, writing_to
from . import options


def describe(parser: argparse.ArgumentParser) -> None:
    options.add_study(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="folder for the results")


def run(arguments: argparse.Namespace) -> None:
    case, study = options.study_from(arguments)
    # Both the study and the folder are checked before the time is spent.
    plan = Plan(case, study)
    with writing_to(arguments.out):
        arguments.out.mkdir(parents=True, exist_ok=True)
    with options.progress_bar("Simulating") as progress:
        results = run_study(case, study, progress=progress)
        files = write_results(results, arguments.out)

    evaluation = evaluation_of(results)
    print(f"{case.title}. {case.notice}")
    for candidate in plan.candidates if plan.criteria() else ():
        print(f"{candidate.name}: {verdict(evaluation, candidate).headline}")
    for warning in shortfall_warnings(evaluation, list(evaluation.pairs())):
        print(f"Warning: {warning}")
    print(f"Wrote {', '.join(files)} to {arguments.out}")
