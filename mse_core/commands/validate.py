"""Compare the cases with their papers, and list every miss."""

import argparse

from ..figures.validation import miss_line, misses_by_cause, tally_text
from ..formats.case_folder import case_folder, list_cases, load_case
from ..formats.published import read_publication
from ..study.validation import compare
from . import options


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "case", metavar="CASE", nargs="?", help="a case's id or folder (default: all built in)"
    )


def run(arguments: argparse.Namespace) -> None:
    for name in list_cases() if arguments.case in (None, "all") else [arguments.case]:
        case, publication = load_case(name), read_publication(case_folder(name))
        print(f"{case.id}: {case.title}")
        if publication is None:
            print("  There are no published figures to compare with.\n")
            continue
        with options.progress_bar(case.id) as progress:
            compared = compare(case, publication, progress)
        for each in compared:
            checks, targets = (tally_text(*each.tally(purpose)) for purpose in ("check", "target"))
            print(f"  {each.table.title}. Within tolerance: checks {checks}; calibration targets {targets}")
        for (title, cause), cells in misses_by_cause(compared).items():
            print(f"  Missed in {title.partition(':')[0]}. {cause}")
            for cell in cells:
                print(f"    {miss_line(cell)}")
        print(f"  {publication.trust}\n")
