"""Write a study's results as one HTML file."""

import argparse
import os
from pathlib import Path

from ..formats.writing import require_writable
from ..reports.meeting import require_replaceable, write_report
from ..study.results import run_study
from . import options


def describe(parser: argparse.ArgumentParser) -> None:
    options.add_study(parser)
    parser.add_argument(
        "--out", metavar="FILE.html", required=True, help="the report, or a folder for report.html"
    )


def run(arguments: argparse.Namespace) -> None:
    case, study = options.study_from(arguments)
    file = Path(arguments.out)
    if file.is_dir() or arguments.out.endswith(("/", os.sep)):
        file /= "report.html"
    require_replaceable(file)
    if not file.exists():
        require_writable(file.parent)
    with options.progress_bar("Simulating") as progress:
        write_report(run_study(case, study, progress=progress), file)
    print(f"Wrote {file}")
