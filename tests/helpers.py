"""Short ways to run the engine and the command line."""

from dataclasses import replace

import numpy as np

from mse_core import Cmp, Study
from mse_core.analysis.plan import Plan
from mse_core.cli import main
from mse_core.engine.loop import simulate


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
