"""Write a study's results as one HTML file."""

import argparse
from pathlib import Path

from ..analysis.results import run_study
from ..formats.report import write_report
from . import options


def describe(parser: argparse.ArgumentParser) -> None:
    options.add_study(parser)
    parser.add_argument(
        "--out", metavar="FILE.html", type=Path, required=True, help="the report, or a folder for report.html"
    )


def run(arguments: argparse.Namespace) -> None:
    case, study = options.study_from(arguments)
    file = arguments.out / "report.html" if arguments.out.is_dir() else arguments.out
    with options.progress_bar("Simulating") as progress:
        write_report(run_study(case, study, progress=progress), file)
    print(f"Wrote {file}")
