"""One replicate, picked and then replayed."""

import numpy as np
import pytest

from mse_core import Study, load_case
from mse_core.figures.replicate_view import ReplicateView
from mse_core.study.evaluation import Evaluation
from mse_core.study.one_replicate import pick_replicate, replay_replicate
from mse_core.study.plan import Plan


@pytest.mark.parametrize("name", ["halibut-2023", "cod-3m", "sardine"])
def test_a_replayed_replicate_is_that_of_the_run_and_its_view_shows_its_numbers(name):
    case = load_case(name)
    plan = Plan(case, Study(oms=["base"], replicates=150, years=min(len(case.timeline.years), 80)))
    evaluation = Evaluation(plan)
    candidate = plan.only_candidate
    run = evaluation.trajectories("base", candidate.procedure)
    picked = [
        pick_replicate(evaluation, "base", candidate.procedure, "ssb", rank)
        for rank in ("bad", "typical", "good")
    ]
    replays = [replay_replicate(evaluation, "base", candidate.procedure, replicate) for replicate in picked]
    means = [replay.series["ssb"].mean() for replay in replays]
    assert means == sorted(means)
    for replicate, replay in zip(picked, replays, strict=True):
        for variable in ("ssb", "tac"):
            np.testing.assert_allclose(
                replay.series[variable], run[variable][: len(replay.notes), replicate], rtol=1e-5
            )
    year = case.timeline.first_advice_year + 3
    headline = ReplicateView(plan, "base", candidate, replays[1]).steps(year)[1].headline
    shown = float(headline.split()[0].replace(",", ""))
    assert shown == pytest.approx(run.between("tac", year, year)[0, picked[1]], rel=0.005)
