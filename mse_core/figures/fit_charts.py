"""The diagnostics of a fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..estimation.refitting import mohns_rho, years_behind
from ..formats.fitting.fit_files import summary_of
from ..model.fit import Fit, FitSet, ObservationFit
from ..model.fit_inputs import SurveyInput
from ..model.fit_settings import StateSpace
from ..numerals import numeral
from ..wording import _, case_text
from . import style
from .style import Chart, Pen, Trace

_OBSERVED = Pen(style.NEUTRAL)
_FITTED = style.pen(0)
_SELECTIVITY_YEARS = 5
_SELECTIVITY_PERIODS = 4
_BUBBLE = 8
_LARGEST_RESIDUAL = 4


class ChartGroup(NamedTuple):
    """Charts that are read together."""

    title: str
    reading: str
    charts: list[Chart]


def _titles(fit: Fit) -> dict[str, str]:
    return {
        "ssb": _("SSB (t)"),
        "fbar": _("Mean F, ages {ages}", ages="{}–{}".format(*fit.inputs.fbar_ages)),
        "recruits": _("Recruits at age {age} (thousands)", age=fit.inputs.first_age),
    }


def _by_year(name: str, title: str, traces: Sequence[Trace]) -> Chart:
    return Chart(f"fit-{name}", title, style.figure(traces, style.year_axis(), style.from_zero()))


def _stock(fit: Fit) -> ChartGroup:
    summary = summary_of(fit)
    years = list(fit.inputs.years)
    charts = []
    for name, title in _titles(fit).items():
        traces = [style.line(years, summary[name], _("Estimate"), _FITTED)]
        if fit.errors:
            traces.insert(0, style.band(years, summary[f"{name}_low"], summary[f"{name}_high"], _FITTED, 0.2))
        charts.append(_by_year(name, title, traces))
    reading = (
        _("Shading is the 95% interval, given the model.") if fit.errors else _("XSA gives no intervals.")
    )
    return ChartGroup(_("The stock"), reading, charts)


def _retrospective(fit: Fit) -> ChartGroup:
    years = fit.inputs.years
    charts = []
    shown = slice(-max(20, 2 * len(fit.retrospective)), None)
    for name, title in _titles(fit).items():
        if (rho := mohns_rho(fit, name)) is None:
            continue
        traces = [style.line(years[shown], getattr(fit, name)[shown], _("All the data"), _FITTED)]
        for slot, peel in enumerate(fit.retrospective, 1):
            # It ends in the year that ρ is taken from.
            values = getattr(peel, name)[years[shown][0] - years[0] : -years_behind(fit, name) or None]
            if len(values):
                own = years[shown][: len(values)]
                pen = style.pen(slot)
                traces.append(style.line(own, values, f"To {peel.last_year}", pen, 1.5))
                traces.append(style.points(own[-1:], values[-1:], "", Pen(pen.colour), hoverinfo="skip"))
        charts.append(_by_year(f"retro-{name}", f"{title}: ρ {numeral(rho, '+.2f')}", traces))
    reading = _(
        "Each thin line is the same model without its last years, and ends in a dot. Dots that keep to one "
        "side of the thick line are a pattern, which Mohn's ρ measures."
    )
    return ChartGroup(_("Retrospective"), reading, charts)


def _observed_and_fitted(name: str, title: str, fit: Fit, observed: Array, predicted: Array) -> Chart:
    years = fit.inputs.years
    used = np.flatnonzero(observed > 0)
    shown = slice(used[0], used[-1] + 1)
    observed, predicted = (np.where(values > 0, values, np.nan)[shown] for values in (observed, predicted))
    traces = [
        style.points(years[shown], observed, _("Observed"), _OBSERVED, 6),
        style.line(years[shown], predicted, _("Fitted"), _FITTED, 2),
    ]
    return _by_year(name, title, traces)


def _fitted_surveys(fit: Fit) -> list[tuple[int, SurveyInput, ObservationFit]]:
    pairs = enumerate(zip(fit.inputs.surveys, fit.surveys, strict=True))
    return [(at, survey, own) for at, (survey, own) in pairs if np.isfinite(own.residuals).any()]


def _fits_to_data(fit: Fit) -> ChartGroup:
    inputs = fit.inputs
    charts = []
    if fit.catch:
        predicted = np.nansum(fit.catch.predicted * inputs.catch_weight, axis=1)
        charts.append(_observed_and_fitted("catch", _("Catch (t)"), fit, inputs.catch_in_weight, predicted))
    for at, survey, own in _fitted_surveys(fit):
        is_used = np.isfinite(own.residuals)
        weight = inputs.weight if survey.counts == "numbers" and inputs.weight.all() else 1.0
        observed, predicted = (
            np.where(is_used, table * weight, 0).sum(axis=1) for table in (survey.values, own.predicted)
        )
        charts.append(_observed_and_fitted(f"survey-{at}", survey.name, fit, observed, predicted))
    reading = _(
        "Dots are observed, and lines are fitted. A survey is summed over the ages that it has in each year."
    )
    if not fit.catch:
        reading += " " + _("XSA takes the catch as exact.")
    return ChartGroup(_("Fits to the data"), reading, charts)


def _bubbles(name: str, title: str, fit: Fit, residuals: Array) -> Chart:
    traces = []
    is_by_age = residuals.shape[1] > 1
    for words, sign, pen in (
        (_("Above"), 1, style.pen(0)),
        (_("Below"), -1, style.pen(1)._replace(symbol="circle-open")),
    ):
        rows, columns = np.nonzero(sign * np.nan_to_num(residuals) > 0)
        values = residuals[rows, columns]
        heights = columns + fit.inputs.first_age if is_by_age else values
        trace = style.points(
            rows + fit.inputs.first_year, heights, words, pen, customdata=style.values(values)
        )
        if is_by_age:
            trace["marker"]["size"] = np.round(
                _BUBBLE * np.sqrt(np.minimum(abs(values), _LARGEST_RESIDUAL)), 1
            ).tolist()
        trace["marker"] |= {"opacity": 0.7, "line": {"width": 0 if sign > 0 else 1.2}}
        place = "%{x}, age %{y}" if is_by_age else "%{x}"
        traces.append(trace | {"hovertemplate": place + ": %{customdata:+.2f}<extra></extra>"})
    ages = np.flatnonzero(np.isfinite(residuals).any(axis=0)) + fit.inputs.first_age
    ticks = list(range(ages[0], ages[-1] + 1, len(ages) // 9 + 1))
    up = style.axis()
    if is_by_age:
        up = style.axis(_("Age"), tickvals=ticks, range=[int(ages[0]) - 0.6, int(ages[-1]) + 0.6])
    return Chart(f"fit-{name}", title, style.figure(traces, style.year_axis(), up, hovermode="closest"))


def _residuals(fit: Fit) -> ChartGroup:
    charts = [
        _bubbles(f"residuals-{at}", survey.name, fit, own.residuals)
        for at, survey, own in _fitted_surveys(fit)
    ]
    if fit.catch and np.isfinite(fit.catch.residuals).any():
        is_total = isinstance(fit.settings, StateSpace) and fit.settings.catch_as == "total"
        title = _("Age composition") if is_total else _("Catch")
        charts.insert(0, _bubbles("residuals-catch", title, fit, fit.catch.residuals))
    reading = _(
        "Log observed less log fitted, over σ. Filled is above the fit, open is below, and area grows with size, up to "
        "{largest}. Look for runs along a year, an age or a cohort. They are not "
        "one-step-ahead residuals, so they are not independent.",
        largest=_LARGEST_RESIDUAL,
    )
    return ChartGroup(_("Residuals by year and age"), reading, charts)


def _selectivity(fit: Fit) -> Chart:
    years = fit.inputs.fished_years
    traces = []
    ends = (
        np.linspace(len(years), min(_SELECTIVITY_YEARS, len(years)), _SELECTIVITY_PERIODS).round().astype(int)
    )
    for slot, end in enumerate(dict.fromkeys(ends.tolist())):
        period = years[max(end - _SELECTIVITY_YEARS, 0) : end]
        mean = fit.fishing[np.array(period) - fit.inputs.first_year].mean(axis=0)
        name = f"{period[0]}–{period[-1]}"
        traces.append(
            style.line(fit.inputs.ages, mean / (mean.max() or 1), name, style.pen(slot), 1.5 if slot else 3)
        )
    across = style.axis(
        _("Age"), tickformat="d", tickvals=list(fit.inputs.ages[:: len(fit.inputs.ages) // 12 + 1])
    )
    return Chart(
        "fit-selectivity", _("Selectivity"), style.figure(traces, across, style.from_zero(), legend=True)
    )


def _processes(fit: Fit) -> ChartGroup:
    if fit.process is None or fit.process_sd is None:
        reading = _("F at age over its highest value. XSA has no process error.")
        return ChartGroup(_("Selectivity"), reading, [_selectivity(fit)])
    reading = _(
        "Selectivity is F at age over its highest value. Process error is how far each cohort departs from what "
        "F and M leave, over its σ, which is {sd}. The first age is recruitment, with σ {recruit_sd}.",
        sd=numeral(np.sqrt(np.mean(fit.process_sd[1:] ** 2)), ".2g"),
        recruit_sd=numeral(fit.process_sd[0], ".2g"),
    )
    charts = [_selectivity(fit), _bubbles("process", _("Process error"), fit, fit.process / fit.process_sd)]
    return ChartGroup(_("Selectivity and process error"), reading, charts)


def diagnostics(fit: Fit) -> list[ChartGroup]:
    """Return the diagnostic charts of a fit that has converged."""
    groups = (_stock(fit), _retrospective(fit), _fits_to_data(fit), _residuals(fit), _processes(fit))
    return [group for group in groups if group.charts]


def comparison(fits: FitSet) -> tuple[ChartGroup, list[tuple[str, Pen]]] | None:
    """Return charts that overlay the alternative fits, and their legend. None if there are no alternatives."""
    shown = [(fit, style.pen(slot)) for slot, fit in enumerate(fits.fits.values()) if fit.converged]
    if len(shown) == 1:
        return None
    charts = []
    for name, title in _titles(fits.base).items():
        lines = [style.line(fit.inputs.years, getattr(fit, name), fit.name, pen, 2) for fit, pen in shown]
        charts.append(_by_year(f"all-{name}", title, lines))
    legend = [(case_text(fit.name), pen) for fit, pen in shown]
    return ChartGroup(_("The alternatives"), _("The same data, explained in each way."), charts), legend
