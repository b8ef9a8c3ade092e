"""`mse tune`."""

import argparse
import json
from math import isnan

from ..numerals import number
from ..search.tuning import tune
from ..study.plan import Plan
from ..text.study_description import what_if_line
from . import options


def describe(parser: argparse.ArgumentParser) -> None:
    options.add_study(parser)
    parser.add_argument("--parameter", metavar="NAME", required=True, help="the parameter to solve for")
    parser.add_argument(
        "--statistic", metavar="ID", required=True, help="pooled over the reference OMs chosen"
    )
    parser.add_argument(
        "--target", metavar="X", type=float, required=True, help="a probability is from 0 to 1"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(arguments: argparse.Namespace) -> None:
    case, study = options.study_from(arguments)
    goal = {name: getattr(arguments, name) for name in ("parameter", "statistic", "target")}
    with options.progress_bar("Tuning") as progress:
        tuned = tune(case, study, **goal, progress=progress)
    fresh = None if isnan(tuned.on_fresh_draws) else tuned.on_fresh_draws
    if arguments.json:
        result = {"value": tuned.value, "achieved": tuned.achieved, "mc_error": tuned.mc_error}
        print(json.dumps(result | {"on_fresh_draws": fresh, "passes": tuned.passes} | goal))
        return
    check = "" if fresh is None else f", and {number(fresh, 4)} on fresh draws"
    print(
        f"{arguments.parameter} = {tuned.value:g} gives {arguments.statistic} = "
        f"{number(tuned.achieved, 4)} ± {number(tuned.mc_error, 2)}{check}."
    )
    if tuned.passes is not None:
        print(f"The tuned CMP {'meets' if tuned.passes else 'does not meet'} the primary criteria.")
    plan = Plan(case, study)
    if what_ifs := what_if_line(plan):
        print(what_ifs)
    if (statistic := plan.statistic(arguments.statistic)).kind.caution:
        print(plan.captions.caution(statistic))
