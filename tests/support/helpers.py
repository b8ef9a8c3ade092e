"""Short ways to run the engine and the command line."""

import re
from dataclasses import replace

import numpy as np

from mse_core import Cmp, Study
from mse_core.cli import main
from mse_core.engine.loop import simulate
from mse_core.study.plan import Plan


def simulation(case, om=None, cmp=None, settings=None, replicates=50, **study):
    om = om or case.default_oms[0]
    cmps = [Cmp(preset=cmp or case.default_cmp, settings=settings or {})]
    plan = Plan(case, Study(oms=[om], cmps=cmps, replicates=replicates, **study))
    return plan.simulation(om, plan.candidates[0].procedure)


def run(base, **changes):
    """Unrounded and uncached."""
    return simulate(replace(base, **changes), dtype=np.float64)


def mse(capsys, *arguments):
    status = main([str(argument) for argument in arguments])
    printed = capsys.readouterr()
    return status, printed.out, printed.err


def english_in(text):
    """Where a text in Spanish, French or Portuguese has English words, or a number written the English way."""
    words = r"\b(?:[Tt]he|and|with|of|is|not|[Cc]atch|[Rr]ules?|[Yy]ears?|than|from|[BF]?MSY)\b"
    number = r"(?<![\w.])(?:0\.\d+|\d+\.\d{1,2}|\d+\.\d{4,}|\d+,\d{3},\d{3}|[1-9]\d+,\d{3}(?= t))(?!\.?\d)"
    names = ("MSE Dashboard", "Initial analyses related", "3.2 d", "4.1 e", "4.1 y")
    found = (
        text[max(each.start() - 25, 0) : each.end() + 25] for each in re.finditer(f"{words}|{number}", text)
    )
    return [each for each in found if not any(name in each for name in names)]
