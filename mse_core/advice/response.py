"""Shows a rule made-up data, to draw how its TAC responds. The replicate axis carries the x axis."""

import numpy as np

from ..arrays import TRACE, Array
from ..dynamics.observation import AssessedStock
from ..limits import MAX_WINDOW
from ..model.case import Case
from ..model.operating_model import OperatingModel
from ..procedures.management_history import ManagementHistory, catches_before
from ..procedures.observations import DecisionLog, Observations
from ..procedures.procedure import Procedure
from ..procedures.registry import is_built_in
from ..procedures.survey_record import SurveyRecord


def assessed_at(om: OperatingModel, biomass: Array) -> AssessedStock:
    """The OM's starting age structure, scaled to an estimate of biomass."""
    stock = om.stock
    numbers = np.maximum(stock.numbers, TRACE)
    counted = np.mean(stock.weight, axis=0) * stock.within(stock.exploitable_ages)
    if om.estimate and om.estimate.of == "ssb":
        counted = stock.spawning_weight * stock.alive_at_spawning(np.array(stock.natural_mortality))
    scale = biomass / (numbers @ counted)
    return AssessedStock(stock, biomass, numbers[:, None], scale)


def last_fixed_tac(case: Case) -> float:
    """What the first decision starts from, or 1 where there is nothing to scale."""
    return (case.timeline.fixed_catches or (1.0,))[-1] or 1.0


def change_with_surveys(case: Case, procedure: Procedure, levels: Array, trend: float) -> Array:
    """The TAC as a multiple of the last one, when every survey is at `levels` times its reference mean."""
    # The made-up years follow the record, and are all that the rule's windows reach.
    rule = procedure.rule
    span = MAX_WINDOW
    if is_built_in(type(rule)):
        span += sum(
            getattr(rule, name, None) or 0 for name in ("recent", "earlier", "neighbours", "catch_years")
        )
    monitoring, timeline = case.monitoring, case.timeline
    year = max(timeline.first_advice_year, monitoring.observed_through or 0) + monitoring.lag + span
    observed = {name: series.observed for name, series in monitoring.surveys.items()}
    record = SurveyRecord(monitoring, observed, range(year - span + MAX_WINDOW, year + 1), len(levels))
    rows = record.rows(year - monitoring.lag, span)
    path = np.exp(trend * np.arange(span))
    path /= path[-monitoring.window :].mean()
    baselines = [monitoring.baseline(name) for name in monitoring.surveys]
    record.set(rows, np.einsum("y,s,r->ysr", path, baselines, levels))
    record.present[rows] = record.positive[rows] = True
    om, since = (
        case.om(case.default_oms[0]),
        dict.fromkeys(range(timeline.first_year, year), last_fixed_tac(case)),
    )
    knowledge = ManagementHistory(
        om, case.levels, {**catches_before(om, timeline.first_year), **since}, dict(since)
    )
    seen = Observations(year, monitoring, record, np.ones(len(baselines), dtype=bool), knowledge=knowledge)
    previous = np.full_like(levels, last_fixed_tac(case))
    return procedure.decide(seen, previous) / previous


def advice_with_estimate(
    case: Case, om: OperatingModel, procedure: Procedure, biomass: Array, temperature: Array | None
) -> dict[str, Array]:
    """The TAC and the rule's working, with no previous TAC for a change limit to hold on to."""
    monitoring, year = case.monitoring, case.timeline.first_advice_year
    record = SurveyRecord(monitoring, {}, range(year, year + 1), len(biomass))
    in_use = np.ones(len(monitoring.surveys), dtype=bool)
    degrees = None if temperature is None else temperature[None, :]
    working = DecisionLog()
    seen = Observations(year, monitoring, record, in_use, assessed_at(om, biomass), degrees, working)
    tac = procedure.decide(seen, np.zeros_like(biomass))
    return {name: np.asarray(values, dtype=float) for name, values in working.notes.items()} | {"tac": tac}
