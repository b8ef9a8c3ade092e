"""`mse sweep`."""

import argparse
from pathlib import Path

from ..diagnostics import warning
from ..errors import InputError, shorten, warn
from ..formats.studies import RunRecord
from ..reports.result_files import to_csv
from ..reports.result_folder import SWEEP_FILE
from ..search.sweeps import axis_values, sweep
from ..study.candidates import parameter_in
from ..study.plan import Plan
from ..study.runs import procedure_key
from ..text.study_description import criteria_set_line, what_if_line
from . import add_list_flag, options


def describe(parser: argparse.ArgumentParser) -> None:
    options.add_study(parser)
    about_grid = "one for each parameter; needed unless CASE is an earlier sweep's run.toml"
    add_list_flag(parser, "--grid", "NAME=LOW:HIGH:STEPS", about_grid)
    parser.add_argument(
        "--criteria",
        metavar="IDS",
        action="append",
        help="the criteria that a point must meet (default: the primary ones, as in mse run)",
    )
    pooling = parser.add_mutually_exclusive_group()
    pooling.add_argument(
        "--pooled",
        action="store_true",
        help="judge on the pooled reference set, as mse run does (the default)",
    )
    pooling.add_argument(
        "--each-om", action="store_true", help="judge on each OM that counts, including the stress tests"
    )
    options.add_workers(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="folder for sweep.csv")


def _grid(plan: Plan, axes: list[str]) -> dict[str, list[float]]:
    grid = {}
    for axis in axes:
        name, _, extent = axis.partition("=")
        parts = extent.split(":")
        if len(parts) != 3 or not parts[2].isdecimal() or len(parts[2]) > 12:
            message = f"--grid takes NAME=LOW:HIGH:STEPS, such as gamma=0:0.5:20, not {shorten(axis)}."
            raise InputError(message, code="bad-grid")
        if name in grid:
            raise InputError(f"--grid names {name} twice.", code="bad-grid")
        low, high, steps = parts
        parameter = parameter_in(plan.case, plan.only_candidate.cmp, name)
        grid[name] = axis_values(parameter, low, high, int(steps))
    return grid


def _criteria(arguments: argparse.Namespace, record: RunRecord, plan: Plan) -> list[str]:
    """Return the ids of the criteria from --criteria, or else from the record, or else the primary ones."""
    # Another criteria set replaces the recorded list, and a new limit adds to it.
    recorded = [] if arguments.criteria_set else list(record.criteria)
    limited = [limit.partition("=")[0] for limit in arguments.limit or () if recorded]
    named = arguments.criteria or [*recorded, *limited]
    if named and (plan.criteria() or named != ["all"]):
        return options.id_list("--criteria", named, [criterion.id for criterion in plan.criteria()])
    return [criterion.id for criterion in plan.primary_criteria]


def run(arguments: argparse.Namespace) -> None:
    # An earlier sweep's run.toml is repeated as it was judged, unless a flag says otherwise.
    stored = options.study_file_in(arguments)
    record = stored.record if stored and stored.record else RunRecord(version="")
    axes = arguments.grid or list(record.grid)
    if not axes:
        raise InputError(
            "the following arguments are required: --grid. See: mse sweep --help", code="bad-grid"
        )
    recorded_each_om = bool(record.grid) and not record.pooled
    each_om = arguments.each_om or (recorded_each_om and not arguments.pooled)

    case, study = options.study_from(arguments)
    plan = Plan(case, study)
    grid = _grid(plan, axes)
    criteria = _criteria(arguments, record, plan)
    folder = options.result_folder(arguments, plan, grid=axes, criteria=criteria, pooled=not each_om)
    if not procedure_key(plan, plan.only_candidate.procedure).persistent:
        template = (
            "{rule} declares no version, so an interrupted sweep will start again from the beginning. To let it "
            'resume, give register_procedure a version="1", and change the version whenever the rule changes.'
        )
        warn([warning("sweep-cannot-resume", template, rule=plan.only_candidate.cmp.preset)])
    with options.progress_bar("Sweeping", always=True) as progress:
        table = sweep(
            case,
            study,
            grid=grid,
            criteria=criteria,
            each_om=each_om,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=progress,
        )
    with folder.writing() as place:
        (place / SWEEP_FILE).write_text(to_csv(table), encoding="utf-8")
    passing = f" {table.passes.sum():,} pass." if criteria else ""
    print(f"Wrote {len(table):,} points to {arguments.out / SWEEP_FILE}.{passing}")
    if criteria:
        scope = "each OM" if each_om else "the reference set"
        print(f"To pass, a point must meet {', '.join(criteria)} on {scope}.")
    if what_ifs := what_if_line(plan):
        print(what_ifs)
    if plan.criteria_set:
        print(criteria_set_line(plan))
