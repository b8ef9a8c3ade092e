"""`mse report`: run a study, and write its report."""

import argparse
import os
from pathlib import Path

from ..formats.writing import require_writable
from ..languages import ENGLISH, LANGUAGES
from ..reports import meeting
from ..study.results import run_study
from . import options


def describe(parser: argparse.ArgumentParser) -> None:
    options.add_study(parser)
    parser.add_argument(
        "--out", metavar="FILE", required=True, help="FILE.html, FILE.docx, or a folder for report.html"
    )
    parser.add_argument(
        "--sections",
        metavar="NAMES",
        action="append",
        help=f"comma-separated, from: {', '.join(meeting.SECTION_NAMES)} (default: all)",
    )
    parser.add_argument(
        "--lang", metavar="CODE", default=ENGLISH, help=f"its language: {', '.join(LANGUAGES)} (default: en)"
    )


def run(arguments: argparse.Namespace) -> None:
    case, study = options.study_from(arguments)
    file = Path(arguments.out)
    sections = meeting.chosen_sections(arguments.sections)
    language = meeting.report_language(arguments.lang)
    if file.is_dir() or arguments.out.endswith(("/", os.sep)):
        file /= "report.html"
    meeting.require_replaceable(file)
    if not file.exists():
        require_writable(file.parent)
    with options.progress_bar("Simulating") as progress:
        results = run_study(case, study, progress=progress)
        meeting.write_report(results, file, sections=sections, language=language)
    print(f"Wrote {file}")
