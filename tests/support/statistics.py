"""Small inputs for tests of statistics and of figures."""

import numpy as np

from mse_core import Study
from mse_core.figures.om_selection import OmSelection
from mse_core.formats.links import parse_query, read_link
from mse_core.model.statistic import Statistic
from mse_core.model.timeline import Timeline
from mse_core.performance.statistics import sample, summarise
from mse_core.performance.trajectories import Trajectories
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan


def trajectories(rows, bmsy=10):
    """Return a run whose catch and biomass are both `rows`, which is (year, replicate) from year 0."""
    rows = np.array(rows, dtype=float)
    timeline = Timeline(first_year=0, start=1, end=len(rows) - 1)
    return Trajectories(timeline, {"catch": rows, "exploitable_biomass": rows}, {"bmsy": bmsy})


def measure(runs, weights=None, **definition):
    """Return the outcome of a statistic of catch, pooled over the runs."""
    statistic = Statistic(id="s", label="", variable="catch", **definition)
    samples = [sample(statistic, trajectories(rows)) for rows in runs]
    return summarise(statistic, samples, weights or [1] * len(runs), 80)


def scope_of(case, query=None, **study):
    """Return the reference set of a study, which is given as a link's query or as keywords."""
    if query is None:
        plan = Plan(case, Study(**study))
    else:
        link = read_link(case, parse_query(f"v=2&replicates=20&{query}"))
        assert not link.problems
        plan = link.plan
    return OmSelection(
        Evaluation(plan), plan.reference_weights, plan.unchanged and Evaluation(plan.unchanged)
    )
