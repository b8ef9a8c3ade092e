"""`mse validate`."""

import argparse

from ..figures import validation as views
from ..figures.tables import as_plain_text
from ..formats.case_folder import case_folder, list_cases, load_case
from ..formats.published import read_publication
from ..model.case import Case
from ..study.validation import Agreement, ComparedTable, compare, compare_verdicts
from . import options


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "case", metavar="CASE", nargs="?", help="a case's id or folder (default: all built in)"
    )


def _print_verdicts(case: Case, agreement: Agreement) -> None:
    print(f"  {' '.join(views.headline(case, agreement))}")
    if agreement.known:
        for line in as_plain_text(views.verdict_table(case, agreement)).splitlines():
            print(f"    {line}")
    for basis, lines in views.disagreement_lines(case, agreement).items():
        print(f"  Verdicts that differ. {basis}:")
        for line in lines:
            print(f"    {line}")


def _print_cells(compared: list[ComparedTable]) -> None:
    for table in compared:
        print(f"  {views.tally_line(table)}")
    for (title, cause), cells in views.misses_by_cause(compared).items():
        print(f"  Missed in {title.partition(':')[0]}. {cause}")
        for cell in cells:
            print(f"    {views.miss_line(cell)}")


def run(arguments: argparse.Namespace) -> None:
    for name in list_cases() if arguments.case in (None, "all") else [arguments.case]:
        case = load_case(name)
        publication = read_publication(case_folder(name))
        print(f"{case.id}: {case.title}")
        if publication is None:
            print("  There are no published figures to compare with.\n")
            continue
        with options.progress_bar(case.id) as progress:
            compared = compare(case, publication, progress)
        _print_verdicts(case, compare_verdicts(case, publication))
        _print_cells(compared)
        print(f"  {publication.trust}\n")
