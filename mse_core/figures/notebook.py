"""The dashboard's main figures, as Plotly objects."""

from typing import Any

from ..errors import unknown
from ..study.results import Results
from ..text.verdicts import om_name
from . import style
from .comparison import by_cmp, comparisons, natural_grouping
from .envelopes import envelope_chart
from .om_selection import OmSelection
from .style import Chart
from .tradeoffs import kobe_chart, tradeoff_chart


def _standalone(chart: Chart, subject: str) -> Any:
    import plotly.graph_objects as go  # slow to import, and not needed to simulate

    title = {"text": style.escape(f"{chart.title}: {subject}")}
    layout = {"title": title, "showlegend": True, "legend": {}, "margin": {"t": 60}, "dragmode": "zoom"}
    return go.Figure(chart.figure["data"], chart.figure["layout"] | layout | {"paper_bgcolor": "white"})


def _reference_set(results: Results) -> tuple[OmSelection, str]:
    evaluation = results.evaluation
    weights = evaluation.plan.reference_weights
    return OmSelection(evaluation, weights), ", ".join(om_name(evaluation.plan, om) for om in weights)


def envelope_figure(results: Results, variable: str, om: str | None = None) -> Any:
    """Plot the median and the probability envelope of one variable, by year.

    Parameters
    ----------
    results : Results
    variable : str
        One of `results.variables`, such as "ssb". The axis gives its unit.
    om : str, optional
        The OM on which all CMPs are shown. The default is the first OM or, if there is one CMP, all OMs.

    Returns
    -------
    plotly.graph_objects.Figure
    """
    evaluation = results.evaluation
    plan = evaluation.plan
    if variable not in plan.variables:
        raise unknown("variable", variable, plan.variables)
    if om is not None and om not in plan.oms:
        raise unknown("OM in this study:", om, plan.oms)
    comparison = by_cmp(plan, om) if om else comparisons(plan, natural_grouping(plan))[0]
    return _standalone(envelope_chart(evaluation, comparison, variable), comparison.subject)


def tradeoff_figure(results: Results, x: str, y: str) -> Any:
    """Plot one statistic against another for each CMP, on the pooled reference set.

    Parameters
    ----------
    results : Results
    x, y : str
        The ids of two statistics, such as "catch_long".

    Returns
    -------
    plotly.graph_objects.Figure
    """
    scope, subject = _reference_set(results)
    return _standalone(tradeoff_chart(scope, scope.plan.statistic(x), scope.plan.statistic(y)), subject)


def kobe_figure(results: Results) -> Any:
    """Plot each CMP's median B/BMSY against its median F/FMSY by year, on the pooled reference set.

    Parameters
    ----------
    results : Results

    Returns
    -------
    plotly.graph_objects.Figure
    """
    scope, subject = _reference_set(results)
    return _standalone(kobe_chart(scope), subject)
