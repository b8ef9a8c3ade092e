"""`mse sweep`."""

import argparse
from pathlib import Path

from ..errors import InputError, shorten, warn
from ..figures.om_selection import criteria_set_line
from ..formats.studies import RunRecord
from ..reports.result_files import to_csv
from ..reports.result_folder import SWEEP_FILE
from ..search.sweeps import axis_values, sweep
from ..study.candidates import parameter_in
from ..study.keys import results_last
from ..study.plan import Plan
from . import options


def describe(parser: argparse.ArgumentParser) -> None:
    options.add_study(parser)
    parser.add_argument(
        "--grid",
        metavar="NAME=LOW:HIGH:STEPS",
        nargs="+",
        action="extend",
        help="one for each parameter; needed unless CASE is an earlier sweep's run.toml",
    )
    parser.add_argument(
        "--criteria",
        metavar="IDS",
        action="append",
        help="what a point must pass (default: all but the advisory ones)",
    )
    parser.add_argument(
        "--pooled", action="store_true", help="judge on the pooled reference set, not on every OM"
    )
    options.add_workers(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="folder for sweep.csv")


def _grid(plan: Plan, axes: list[str]) -> dict[str, list[float]]:
    grid = {}
    for axis in axes:
        name, _, extent = axis.partition("=")
        parts = extent.split(":")
        if len(parts) != 3 or not parts[2].isdecimal() or len(parts[2]) > 12:
            raise InputError(
                f"--grid takes NAME=LOW:HIGH:STEPS, such as gamma=0:0.5:20, not {shorten(axis)}."
            )
        if name in grid:
            raise InputError(f"--grid names {name} twice.")
        grid[name] = axis_values(
            parameter_in(plan.case, plan.only_candidate.cmp.preset, name), parts[0], parts[1], int(parts[2])
        )
    return grid


def _as_recorded(arguments: argparse.Namespace) -> tuple[list[str], list[str], bool]:
    """The grid, criteria and pooling. Where the flags are silent, an earlier sweep's record speaks."""
    stored = options.study_file_in(arguments)
    record = stored.record if stored and stored.record else RunRecord(version="")
    if not (arguments.grid or record.grid):
        raise InputError("the following arguments are required: --grid. See: mse sweep --help")
    # Another set outdates the record's list of criteria, and a new limit adds to it.
    recorded = [] if arguments.criteria_set else list(record.criteria)
    limited = [each.partition("=")[0] for each in arguments.limit or () if recorded]
    criteria = arguments.criteria or [*recorded, *limited]
    return arguments.grid or list(record.grid), criteria, arguments.pooled or record.pooled


def run(arguments: argparse.Namespace) -> None:
    axes, named, pooled = _as_recorded(arguments)
    case, study = options.study_from(arguments)
    plan = Plan(case, study)
    grid = _grid(plan, axes)
    criteria = [each.id for each in plan.counted_criteria()]
    if named and (plan.criteria() or named != ["all"]):
        criteria = options.id_list("--criteria", named, [each.id for each in plan.criteria()])
    folder = options.result_folder(arguments, plan, grid=axes, criteria=criteria, pooled=pooled)
    if not results_last(plan, plan.only_candidate.procedure):
        warn(
            [
                f"{plan.only_candidate.cmp.preset} declares no version, so an interrupted sweep will start "
                'afresh. To let it resume, give register_procedure a version="1", and change that with the rule.'
            ]
        )
    with options.progress_bar("Sweeping", always=True) as progress:
        where = {"workers": arguments.workers, "scheduler": arguments.scheduler}
        table = sweep(
            case, study, grid=grid, criteria=criteria, each_om=not pooled, progress=progress, **where
        )
    with folder.writing() as place:
        (place / SWEEP_FILE).write_text(to_csv(table), encoding="utf-8")
    passing = f" {table.passes.sum():,} pass." if criteria else ""
    print(f"Wrote {len(table):,} points to {arguments.out / SWEEP_FILE}.{passing}")
    if plan.criteria_set:
        print(criteria_set_line(plan))
