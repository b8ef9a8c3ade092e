"""Describes the public interface of the mse_core that is on the path.

    python -m tests.compatibility.interface FILE [CHECKOUT]

With the CHECKOUT of a release, it writes that release's snapshot. Then it keeps only the attributes that are promised:
the fields of results, and those that the release's manual names. Run it in an empty folder.
"""

import dataclasses
import inspect
import io
import json
import re
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path

import numpy as np
import pandas as pd

import mse_core as mse
from mse_core.cli import main

_MADE_BY_THE_PRODUCT = ("Observations", "Results")  # so their constructors are no part of the promise
_INTERNAL = {"evaluation", "working"}  # as their docstrings say


def _default(parameter):
    if parameter.default is parameter.empty:
        return ""
    return "=(function)" if callable(parameter.default) else f"={parameter.default!r}"


def _signature(function):
    """Maps each argument to its kind and its default."""
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.kind.name.lower() + _default(each) for each in parameters}


def _has_signature(name):
    thing = getattr(mse, name)
    return callable(thing) and not (isinstance(thing, type) and inspect.ismethoddescriptor(thing.__init__))


def flags_in(text):
    return sorted(set(re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*", text)))


def _help(*command):
    with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
        main([*command, "--help"])
    return printed.getvalue()


def _commands():
    """Takes the flags from the lines of usage alone, because the help below them names other commands' flags."""
    names = re.search(r"\{([a-z,-]+)\}", _help())[1].split(",")
    commands = [(), *((name,) for name in names)]
    return {" ".join(("mse", *each)): flags_in(_help(*each).split("\n\n")[0]) for each in commands}


def _observations(case):
    kept = []

    @mse.register_procedure("keeps_observations", "Keeps what it sees")
    @dataclasses.dataclass(frozen=True)
    class Keeper:
        def advise(self, seen, previous_tac):
            kept.append(seen)
            return previous_tac

    mse.run_study(case, mse.Study(cmps=["keeps_observations"], replicates=2)).performance()
    return kept[0]


def _assessment():
    years, ages = range(2000, 2020), range(1, 6)
    numbers = np.outer(1000 + 100 * np.sin(np.arange(20)), np.exp(-0.5 * np.arange(5)))
    tables = pd.DataFrame(numbers, years, ages), pd.DataFrame(0.3, years, ages)
    return mse.Assessment(*tables, weight=[1, 2, 3, 4, 5], maturity=[0, 0.5, 1, 1, 1], natural_mortality=0.2)


def _parts_of_cases(case):
    sardine, om = mse.load_case("sardine"), case.oms["base"]
    return {
        "case": case,
        **{f"case.{name}": getattr(case, name) for name in ("timeline", "monitoring", "units")},
        "case.monitoring.surveys[]": case.monitoring.surveys["eu_3m"],
        "case.cmps[]": case.cmps["combined"],
        "statistic": case.statistics[0],
        "statistic.criterion": next(each.criterion for each in case.statistics if each.criterion),
        "om": om,
        **{f"om.{name}": getattr(om, name) for name in ("stock", "recruitment")},
        "om.recruitment.curve": om.recruitment.curve,
        "om.surveys[]": om.surveys["eu_3m"],
        "om.changes[]": case.oms["lowrec"].changes[0],
        "om.other_fleets[]": sardine.oms["other_fleets"].other_fleets[0],
        **{f"om.{name}": getattr(sardine.oms["base"], name) for name in ("estimate", "environment")},
    }


def _objects():
    """Makes one of each thing that a program gets from the public names."""
    case, small = mse.load_case("halibut-2023"), mse.Study(replicates=4)
    data = {"eu_3m": {2021: 16.31, 2022: 13.49}}
    advice = mse.advise(case, data, year=2024, previous_tac=15156)
    circumstances = mse.check_circumstances(case, {"eu_3m": {2024: 15.0}}, mse.Study(replicates=50))
    with redirect_stdout(io.StringIO()):
        main(["import", "--template", "stock.xlsx"])
    search = {"parameters": ["mu"], "criteria": ["p_b_end_below_bmsy"], "workers": 1}
    found = _parts_of_cases(case) | {
        "Study": small,
        "Cmp": mse.Cmp(preset="combined"),
        "Results": mse.run_study(case, small),
        "Observations": _observations(case),
        "Assessment": _assessment(),
        "UnreachableTarget": mse.UnreachableTarget("", (0, 1)),
        "advise()": advice,
        "advise().surveys[]": advice.surveys[0],
        "check_circumstances()": circumstances,
        "check_circumstances().observed[]": circumstances.observed[0],
        "estimate_catchability()": mse.estimate_catchability({1: 1, 2: 2, 3: 4}, {1: 10, 2: 21, 3: 39}),
        "tune()": mse.tune(case, small, parameter="mu", statistic="b_end_over_bmsy", target=1),
        "find_best()": mse.find_best(case, mse.Study(replicates=50), **search),
        "import_stock()": mse.import_stock("stock.xlsx", "stock"),
    }
    if "fit_stock" in mse.__all__:
        found["fit_stock()"] = mse.fit_stock("stock.xlsx", model="xsa", retrospective=0, workers=1)
    return found


def _attributes(name, thing, documented):
    """Maps each public attribute to its signature if it is a method, and otherwise to None."""
    inherited = (base for base in type(thing).__mro__ if not base.__module__.startswith("mse_core"))
    names = {each for each in dir(thing) if not each.startswith("_")} - _INTERNAL
    fields = {*getattr(type(thing), "model_fields", ()), *getattr(thing, "_fields", ())}
    fields |= {*getattr(thing, "__dict__", ())}
    names -= {each for base in inherited for each in dir(base)} - fields
    if documented is not None:
        own = set(re.findall(r"`(\w+)", type(thing).__doc__ or ""))
        if name.startswith(("case", "om", "statistic")):
            names &= fields & documented
        elif name in ("Observations", "Assessment"):
            names &= documented | own
        elif name != "Results":
            names &= fields
    methods = {each for each in names if inspect.isfunction(inspect.getattr_static(thing, each, None))}
    return {each: _signature(getattr(thing, each)) if each in methods else None for each in sorted(names)}


def describe(documented=None):
    """Gives the names, signatures, attributes and commands. `documented` are the words that a manual has as code."""
    called = [name for name in mse.__all__ if name not in _MADE_BY_THE_PRODUCT and _has_signature(name)]
    return {
        "names": sorted(mse.__all__),
        "signatures": {name: _signature(getattr(mse, name)) for name in called},
        "attributes": {name: _attributes(name, thing, documented) for name, thing in _objects().items()},
        "commands": _commands(),
    }


def _documented(checkout):
    text = "".join(page.read_text("utf-8") for page in Path(checkout).glob("docs/*.md"))
    code = re.findall(r"```.*?```|`[^`\n]+`", text, re.DOTALL)
    return set(re.findall(r"\w+", " ".join(code)))


if __name__ == "__main__":
    description = describe(_documented(sys.argv[2]) if sys.argv[2:] else None)
    Path(sys.argv[1]).write_text(json.dumps(description, indent=1) + "\n", "utf-8")
