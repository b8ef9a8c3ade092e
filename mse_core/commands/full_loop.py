"""`mse full-loop`."""

import argparse
import sys
from pathlib import Path

from ..engine.loop import ignore_progress
from ..errors import warn
from ..figures import full_loop as views
from ..figures.tables import as_plain_text
from ..formats.input_options import XSA_SETTINGS
from ..formats.writing import require_writable, write_file
from ..model.fit_settings import MODEL_NAMES
from ..reports.result_files import to_csv
from ..runtime.executor import open_executor
from ..search.full_loop import DEFAULT_CMP, DEFAULT_REPLICATES, FullLoop, with_defaults
from ..study.plan import Plan
from ..text.study_description import what_if_line
from . import options
from .fit import add_xsa_flags

LOOP_FILE = "full_loop.csv"


def describe(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        f"It takes one CMP and one OM. The defaults are {DEFAULT_CMP}, the base case and "
        f"{DEFAULT_REPLICATES} replicates."
    )
    options.add_study(parser)
    parser.add_argument(
        "--model", choices=list(MODEL_NAMES), help="the model to refit (default: the one that was fitted)"
    )
    parser.add_argument("--estimate", action="store_true", help="print an estimate of the time, and stop")
    options.add_workers(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help=f"folder for {LOOP_FILE}")
    add_xsa_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    stored = options.study_file_in(arguments)
    if not arguments.cmp and not stored:
        arguments.cmp = [DEFAULT_CMP]
    case, study = options.study_from(arguments)
    if arguments.out:
        require_writable(arguments.out)
    xsa = {name: value for name in XSA_SETTINGS if (value := getattr(arguments, name)) is not None}
    loop = FullLoop(Plan(case, with_defaults(case, study)), arguments.model, xsa, ignore_progress)
    with open_executor(arguments.workers, arguments.scheduler) as executor:
        duration = views.duration_words(loop.seconds_left(executor.workers))
        estimate = f"This will take {duration}, with {executor.workers} worker{'s' * (executor.workers > 1)}."
        print(estimate, file=sys.stdout if arguments.estimate else sys.stderr)
        if arguments.estimate:
            return
        with options.progress_bar("Refitting", always=True) as progress:
            comparison = loop.run(executor, progress)
    warn(comparison.shortcut.diagnostics())
    print(views.subject_line(comparison), *filter(None, [what_if_line(loop.plan)]), sep="\n")
    print(*views.verdict_lines(comparison), sep="\n")
    for table in filter(None, (views.statistics_table(comparison), views.accuracy_table(comparison))):
        print("", as_plain_text(table), *table.notes, sep="\n")
    if arguments.out:
        write_file(arguments.out / LOOP_FILE, to_csv(comparison.table()).encode())
        print(f"\nWrote {arguments.out / LOOP_FILE}")
