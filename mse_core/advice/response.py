"""Gives a rule artificial data, to draw how its TAC responds. Each replicate is one point on the x axis."""

import numpy as np

from ..arrays import Array
from ..limits import MAX_WINDOW
from ..model.case import Case
from ..model.operating_model import OperatingModel
from ..procedures.observations import DecisionLog, Observations
from ..procedures.procedure import Procedure
from ..procedures.registry import is_built_in
from ..procedures.survey_record import SurveyRecord
from .rule_inputs import assessed_at, management_history
from .table import CATCH, TAC


def last_fixed_tac(case: Case) -> float:
    """Return the TAC before the first decision, or 1 if there is none to scale."""
    return (case.timeline.fixed_catches or (1.0,))[-1] or 1.0


def change_with_surveys(case: Case, procedure: Procedure, levels: Array, trend: float) -> Array:
    """Return the TAC over the previous TAC, when all surveys are at `levels` times their reference means."""
    # The artificial years come after the real ones, and fill the rule's whole window.
    settings = procedure.settings if is_built_in(type(procedure.rule)) else {}
    span = MAX_WINDOW + sum(
        settings.get(name) or 0 for name in ("recent", "earlier", "neighbours", "catch_years")
    )
    monitoring = case.monitoring
    timeline = case.timeline
    year = max(timeline.first_advice_year, monitoring.observed_through or 0) + monitoring.lag + span
    observed = {name: series.observed for name, series in monitoring.surveys.items()}
    record = SurveyRecord(monitoring, observed, range(year - span + MAX_WINDOW, year + 1), len(levels))
    rows = record.rows(year - monitoring.lag, span)
    path = np.exp(trend * np.arange(span))
    path /= path[-monitoring.window :].mean()
    baselines = [monitoring.baseline(name) for name in monitoring.surveys]
    record.set(rows, np.einsum("y,s,r->ysr", path, baselines, levels))
    record.present[rows] = record.positive[rows] = True
    since = dict.fromkeys(range(timeline.first_year, year), last_fixed_tac(case))
    history = management_history(case, {CATCH: since, TAC: since}, year)
    data = Observations(year, monitoring, record, np.ones(len(baselines), dtype=bool), knowledge=history)
    previous = np.full_like(levels, last_fixed_tac(case))
    return procedure.decide(data, previous) / previous


def advice_with_estimate(
    case: Case, om: OperatingModel, procedure: Procedure, biomass: Array, temperature: Array | None
) -> dict[str, Array]:
    """Return the TAC and the rule's steps. The previous TAC is zero, so no Δ limit applies."""
    monitoring = case.monitoring
    year = case.timeline.first_advice_year
    record = SurveyRecord(monitoring, {}, range(year, year + 1), len(biomass))
    in_use = np.ones(len(monitoring.surveys), dtype=bool)
    degrees = None if temperature is None else temperature[None, :]
    log = DecisionLog()
    data = Observations(year, monitoring, record, in_use, assessed_at(om, biomass), degrees, log)
    tac = procedure.decide(data, np.zeros_like(biomass))
    return {name: np.asarray(values, dtype=float) for name, values in log.notes.items()} | {"tac": tac}
