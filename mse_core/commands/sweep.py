"""Score a CMP over a grid of parameters. An interrupted sweep resumes from the cache."""

import argparse
from pathlib import Path

from ..errors import InputError, shorten
from ..formats.writing import writing_to
from ..reports.result_files import to_csv
from ..search.sweeps import axis_values, sweep
from ..study.candidates import parameter_in
from ..study.plan import Plan
from . import options


def describe(parser: argparse.ArgumentParser) -> None:
    options.add_study(parser)
    parser.add_argument(
        "--grid",
        metavar="NAME=LOW:HIGH:STEPS",
        nargs="+",
        action="extend",
        required=True,
        help="one for each parameter",
    )
    parser.add_argument(
        "--criteria", metavar="IDS", action="append", help="what a point must pass (default: all)"
    )
    parser.add_argument(
        "--pooled", action="store_true", help="judge on the pooled reference set, not on every OM"
    )
    parser.add_argument(
        "--workers", metavar="N", type=int, help="local processes (default: one for each core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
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


def run(arguments: argparse.Namespace) -> None:
    case, study = options.study_from(arguments)
    plan = Plan(case, study)
    grid = _grid(plan, arguments.grid)
    criteria = options.id_list(
        "--criteria", arguments.criteria or ["all"], [each.id for each in plan.criteria()]
    )
    with writing_to(arguments.out):
        arguments.out.mkdir(parents=True, exist_ok=True)
    with options.progress_bar("Sweeping", always=True) as progress:
        where = {"workers": arguments.workers, "scheduler": arguments.scheduler}
        table = sweep(
            case,
            study,
            grid=grid,
            criteria=criteria,
            each_om=not arguments.pooled,
            progress=progress,
            **where,
        )
    file = arguments.out / "sweep.csv"
    with writing_to(file):
        file.write_text(to_csv(table), encoding="utf-8")
    print(f"Wrote {len(table):,} points to {file}.{f' {table.passes.sum():,} pass.' * bool(criteria)}")
