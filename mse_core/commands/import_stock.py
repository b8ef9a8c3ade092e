"""`mse import`."""

import argparse
from pathlib import Path

from ..conditioning.future_recruits import CHOICE_NAMES
from ..conditioning.importing import import_files, list_unused, title_from
from ..errors import InputError, warn
from ..figures.import_preview import reference_point_lines, source_name
from ..formats.case_writer import write_folder
from ..formats.input_files import gather
from ..formats.input_options import ImportOptions
from ..formats.tables.template import template_workbook
from ..formats.writing import write_file, writing_to
from . import add_list_flag, table_flags


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        metavar="FOLDER_OR_FILE",
        type=Path,
        nargs="*",
        help=(
            "Report.sso, .RData, .rds, .rdat, tables, a workbook, or a folder or zip of them; several "
            "runs make a reference set"
        ),
    )
    add(
        "--out",
        metavar="CASE_FOLDER",
        type=Path,
        help="where to write the case; without it, only the preview is shown",
    )
    add("--replace", action="store_true", help="overwrite a case that is already there")
    add(
        "--template",
        metavar="FILE.xlsx",
        type=Path,
        help="write an example workbook to fill in, and stop",
    )
    add("--title", help="the stock's name (default: that of the folder or file)")
    table_flags.add_table_flags(parser)
    add_list_flag(parser, "--object", "NAME", "which objects of an R file to take, or 'all'")
    add("--blim", metavar="SSB", help="default: as the files say, or 30%% of the SSB at MSY")
    add("--btrigger", metavar="SSB", help="default: as the files say, or half the SSB at MSY")
    add(
        "--fmsy",
        metavar="F",
        help="as a mean F (default: as the files say, or the F of the highest yield, or F0.1)",
    )
    add(
        "--recruitment",
        choices=list(CHOICE_NAMES),
        help="default: the assessment's curve, or the hockey stick unless another clearly fits better",
    )
    add(
        "--recruitment-years",
        metavar="FIRST-LAST",
        help="default: all, or the recent ones if their recruitment differs from the earlier years'",
    )
    add(
        "--recent-years", metavar="N", help="years that future weights and selectivity come from (default: 5)"
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.template:
        with writing_to(arguments.template):
            if arguments.template.resolve().exists():
                raise InputError(
                    f"Cannot write to {arguments.template}: it exists already. Choose a new name.",
                    code="file-exists",
                )
            write_file(arguments.template, template_workbook())
        print(f"Wrote {arguments.template}")
        return
    if not arguments.source:
        raise InputError("Name a FOLDER_OR_FILE to import. See: mse import --help", code="no-source")
    options = ImportOptions.parse(table_flags.given(arguments, ImportOptions))
    with table_flags.suggesting_flags(arguments.source):
        result = import_files(gather(arguments.source), options, title_from(arguments.source))
    if arguments.out:
        write_folder(arguments.out, result.files(), arguments.replace, arguments.source)

    for kind, source in result.sources.items():
        print(f"{source_name(kind)}: {source}")
    print(*result.notes, *reference_point_lines(result.runs), sep="\n")
    if result.unused:
        print(f"Not used: {list_unused(result.unused)}")
    warn(result.diagnostics)
    print(
        f"Wrote the case. To see it: mse-dashboard --case {arguments.out}"
        if arguments.out
        else "Nothing was written. Add --out CASE_FOLDER to keep it."
    )
