"""`mse advice`: calculates one year's TAC, and checks for exceptional circumstances."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from ..advice.annual import advice_from
from ..advice.circumstances import DEFAULT_ENVELOPE, DEFAULT_MAX_GAPS, GAP_YEARS, check_circumstances
from ..advice.table import known_columns
from ..advice.table_template import not_advice, optional_columns_help
from ..errors import warn
from ..figures.advice import false_alarm_note, flags, headline, matched_index_note, step_table, survey_table
from ..figures.tables import as_plain_text
from ..formats.series_table import parse_series_file
from ..formats.text import read_bytes
from ..study.plan import Plan
from ..text.study_description import what_if_line
from . import options


def describe(parser: argparse.ArgumentParser) -> None:
    options.add_case(parser)
    parser.add_argument(
        "--surveys",
        metavar="FILE",
        type=Path,
        required=True,
        help=(
            "a year column, and one for each survey; for rules that read them, catch, tac, fbar, and "
            "n_1, n_2... for numbers at age"
        ),
    )
    parser.add_argument("--year", metavar="Y", type=int, required=True, help="the year that the TAC is for")
    parser.add_argument(
        "--previous-tac", metavar="T", type=float, required=True, help="the TAC of the year before"
    )
    parser.add_argument(
        "--om", metavar="ID", action="append", help="the OM whose projections the surveys are checked against"
    )
    parser.add_argument(
        "--envelope",
        metavar="PERCENT",
        type=float,
        default=DEFAULT_ENVELOPE,
        help="flag values outside this central percentage of the replicates (default: 95)",
    )
    parser.add_argument(
        "--max-gaps",
        metavar="N",
        type=int,
        default=DEFAULT_MAX_GAPS,
        help=f"years of the last {GAP_YEARS} that a survey may miss (default: 2)",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(arguments: argparse.Namespace) -> None:
    case, study = options.study_from(arguments)
    plan = Plan(case, study)
    candidate = plan.only_candidate
    procedure = candidate.procedure
    file = arguments.surveys
    data, from_reading = parse_series_file(read_bytes(file), file.name, known_columns(case))
    advice = advice_from(
        case, procedure, data, arguments.year, arguments.previous_tac, from_reading=from_reading
    )
    circumstances = check_circumstances(
        case, data, study, envelope=arguments.envelope, max_gaps=arguments.max_gaps
    )
    warn(advice.diagnostics)
    if arguments.json:
        print(json.dumps(asdict(advice) | {"circumstances": asdict(circumstances)}))
        return
    tables = [survey_table(case, advice)] if advice.surveys else []
    tables.append(step_table(case, advice, procedure))
    flagged = [f"Exceptional? {flag}" for flag in flags(case, circumstances, arguments.envelope)]
    if not circumstances.observed:
        flagged.append("No year of the table was projected, so none could be checked against an envelope.")
    flagged += matched_index_note(case, circumstances) + false_alarm_note(circumstances, arguments.envelope)
    if "assessment" in procedure.needs and (caveat := not_advice(case, procedure, data, arguments.year)):
        flagged += [*optional_columns_help(case, procedure), caveat]
    heading = [f"{case.title}, {candidate.name}. {case.notice}", *filter(None, [what_if_line(plan)])]
    print(*heading, *map(as_plain_text, tables), sep="\n\n")
    print("", *flagged, headline(case, advice), sep="\n")
