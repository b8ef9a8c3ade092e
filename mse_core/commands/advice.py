"""`mse advice`."""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path

from ..advice.annual import advise
from ..advice.catch_inputs import about_optional_columns, not_advice, reads_an_assessment
from ..advice.circumstances import DEFAULT_ENVELOPE, DEFAULT_MAX_GAPS, GAP_YEARS, check_circumstances
from ..advice.table import known_columns
from ..errors import warn
from ..figures.advice import false_alarm_note, flags, headline, matched_index_note, step_table, survey_table
from ..figures.tables import as_plain_text
from ..formats.series_table import read_series_file
from ..formats.text import read_bytes
from ..study.plan import Plan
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
        help="flag values outside it (default: 95)",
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
    candidate = Plan(case, study).only_candidate
    data, warnings = read_series_file(
        read_bytes(arguments.surveys), arguments.surveys.name, known_columns(case)
    )
    advice = advise(case, data, year=arguments.year, previous_tac=arguments.previous_tac, cmp=candidate.cmp)
    advice = replace(advice, warnings=warnings + advice.warnings)
    circumstances = check_circumstances(
        case, data, study, envelope=arguments.envelope, max_gaps=arguments.max_gaps
    )
    warn(advice.warnings)
    if arguments.json:
        print(json.dumps(asdict(advice) | {"circumstances": asdict(circumstances)}))
        return
    tables = [survey_table(case, advice)] if advice.surveys else []
    tables.append(step_table(case, advice, candidate.procedure))
    flagged = [f"Exceptional? {flag}" for flag in flags(case, circumstances, arguments.envelope)]
    if not circumstances.observed:
        flagged.append("No year of the table was projected, so none could be checked against an envelope.")
    flagged += matched_index_note(case, circumstances) + false_alarm_note(circumstances, arguments.envelope)
    if reads_an_assessment(candidate) and (stand_in := not_advice(case, candidate, data, arguments.year)):
        flagged += [*about_optional_columns(case, candidate), stand_in]
    print(f"{case.title}, {candidate.name}. {case.notice}", *map(as_plain_text, tables), sep="\n\n")
    print("", *flagged, headline(case, advice), sep="\n")
