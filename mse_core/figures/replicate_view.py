"""Shows one year of one replicate, as four steps and a chart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerals import amount, number, numeral, percent_change
from ..performance.variables import reference_point_name
from ..study.candidates import Candidate, estimate_unit
from ..study.cmp_summary import STOCK_SIZES
from ..study.one_replicate import ReplicateRun, replayed_years
from ..study.plan import Plan
from ..study.scenarios import levels_of
from ..text.rule_words.decision import decision_in_words
from ..wording import _, listed
from . import style
from .envelopes import highest, history_of, reference_point_lines
from .projections import stacked
from .style import Chart, Pen, Trace

_PAST_YEARS = 10


class YearStep(NamedTuple):
    title: str
    headline: str
    lines: list[str]


def stock_variable(plan: Plan) -> str:
    return next((name for name in plan.case.headline_variables if name in STOCK_SIZES), STOCK_SIZES[0])


def _change(new: float, old: float | None) -> str:
    return f" ({percent_change(new / old - 1)})" if old else ""


@dataclass(frozen=True)
class ReplicateView:
    """One CMP in one replicate. `unchanged` is the same replicate without the what-ifs."""

    plan: Plan
    om: str
    candidate: Candidate
    run: ReplicateRun
    unchanged: ReplicateRun | None = None

    def steps(self, year: int) -> list[YearStep]:
        return [self._data(year), self._rule(year), self._fleet(year), self._stock(year)]

    def _shown(self, variable: str, value: float) -> str:
        units = self.plan.case.units
        unit = units.ssb if variable == "ssb" else units.mass
        if value >= 1e9:  # such as eggs
            return _("{count} billion {unit}", count=number(value / 1e9), unit=unit)
        return amount(value, unit)

    def _amount(self, variable: str, year: int) -> float:
        return self.run.value(variable, year) or 0.0

    def _without_what_if(self, variable: str, year: int) -> list[str]:
        earlier = self.unchanged.value(variable, year) if self.unchanged else None
        if earlier is None:
            return []
        return [_("Without the what-if: {amount}.", amount=self._shown(variable, earlier))]

    def _data(self, year: int) -> YearStep:
        monitoring = self.plan.case.monitoring
        surveyed = year - monitoring.lag
        results = []
        missing = []
        for name, survey in monitoring.surveys.items():
            is_past = surveyed < self.run.first_year
            value = survey.observed.get(surveyed) if is_past else self.run.value(name, surveyed)
            if value is None:
                missing.append(survey.name)
            else:
                results.append(f"{survey.name} {numeral(value / monitoring.baseline(name), '.0%')}")
        lines = []
        if results:
            first, last = monitoring.reference_years or (0, 0)
            values = {"first": first, "last": last, "results": ", ".join(results)}
            lines.append(_("Against their {first}–{last} average: {results}.", **values))
        if missing:
            lines.append(_("No result from {surveys}.", surveys=listed(missing)))
        lines += self._estimates(year)
        if (degrees := self.run.notes[year - self.run.first_year].get("mean_temperature")) is not None:
            lines.append(_("The sea has averaged {degrees} °C.", degrees=numeral(degrees, ".1f")))
        title = (
            _("The surveys of {year} come in", year=surveyed) if monitoring.surveys else _("The data come in")
        )
        return YearStep(title, "", lines or [_("The rule reads no data this year.")])

    def _estimates(self, year: int) -> Iterator[str]:
        """Describe the estimates that this rule uses."""
        case = self.plan.case
        estimate = self.run.value("biomass_estimate", year)
        if estimate is not None and "estimate" in self.candidate.procedure.needs:
            yield _(
                "The assessment, which has no data lag, estimates the stock at {estimate}.",
                estimate=amount(estimate, estimate_unit(case)),
            )
        if (forecast := self.run.notes[year - self.run.first_year].get("assessed_ssb")) is not None:
            yield _(
                "The assessment forecasts a spawning biomass of {estimate}. The true value is {truth}.",
                estimate=self._shown("ssb", forecast),
                truth=self._shown("ssb", self._amount("ssb", year)),
            )

    def _working(self, year: int) -> list[str]:
        notes = self.run.notes[year - self.run.first_year]
        procedure = self.candidate.procedure
        if not procedure.is_due(year, self.plan.timeline):
            return [_("No decision is due this year, so the TAC stays.")]
        is_held = bool(self._amount("held", year))
        return decision_in_words(self.plan.case, procedure.rule, notes, self._amount("tac", year), is_held)

    def _rule(self, year: int) -> YearStep:
        tac = self._amount("tac", year)
        headline = self._shown("tac", tac) + _change(tac, self.run.value("tac", year - 1))
        lines = self._working(year) + self._without_what_if("tac", year)
        return YearStep(_("The rule calculates the TAC"), headline, lines)

    def _fleet(self, year: int) -> YearStep:
        om = self.plan.oms[self.om]
        catch = self._amount("catch", year)
        tac = self._amount("tac", year)
        lines = []
        if self._amount("capped", year):
            lines.append(_("The stock could not give the whole TAC."))
        elif abs(catch - tac) > 0.005 * tac:
            lines.append(_("That is {share} of the TAC.", share=numeral(catch / tac, ".0%")))
        if not om.environment:  # or FMSY would move with the temperature
            pressure = self._amount("fbar", year) / levels_of(self.plan.case, om)["fmsy"]
            lines.append(_("Fishing pressure is {share} of FMSY.", share=numeral(pressure, ".0%")))
        return YearStep(_("The fleet fishes"), self._shown("catch", catch), lines)

    def _stock(self, year: int) -> YearStep:
        plan = self.plan
        variable = stock_variable(self.plan)
        om = plan.oms[self.om]
        after = self._amount(variable, year + 1)
        lines = []
        for level in () if om.environment else plan.variables[variable].reference_points[:1]:
            share = numeral(after / levels_of(plan.case, om)[level], ".0%")
            name = reference_point_name(level)
            lines.append(_("In {year} it is at {share} of {level}.", year=year + 1, share=share, level=name))
        recruits = self._amount("recruits", year + 1) / np.mean(self.run.series["recruits"])
        lines.append(_("New young fish: {share} of this future's average.", share=numeral(recruits, ".0%")))
        headline = self._shown(variable, after) + _change(after, self._amount(variable, year))
        return YearStep(_("The stock responds"), headline, lines + self._without_what_if(variable, year + 1))

    def traces(self, variable: str, last_year: int) -> list[Trace]:
        years = range(self.run.first_year, last_year + 1)
        pen = style.pen(self.candidate.colour).solid()
        values = self.run.series[variable][: len(years)]
        past = history_of(self.plan, self.om, variable, _PAST_YEARS)
        joined = past | {years.start: values[0]}
        traces = [style.line(joined, joined.values(), _("Past"), Pen(style.NEUTRAL), 1.6)] if past else []
        if self.unchanged:
            earlier = self.unchanged.series[variable][: len(years)]
            traces.append(
                style.line(years, earlier, _("Without the what-if"), Pen(style.UNCHANGED, "dash"), 1.6)
            )
        now = style.points(
            years[-1:], values[-1:], "", pen._replace(symbol="circle"), 9, hoverinfo="skip", cliponaxis=False
        )
        return [*traces, style.line(years, values, self.candidate.name, pen), now]


def replicate_charts(views: Sequence[ReplicateView], year: int) -> list[Chart]:
    """Return a chart for each CMP up to `year`, on one scale that does not change from year to year."""
    plan = views[0].plan
    om = views[0].om
    stock = stock_variable(plan)
    end = replayed_years(plan).stop
    levels = {name: reference_point_lines(plan, [om], name) for name in (stock, "catch")}
    whole = {name: [trace for view in views for trace in view.traces(name, end)] for name in levels}
    tops = {name: max([highest(whole[name]), *(level.value for level in levels[name])]) for name in levels}
    first = min(trace["x"][0] for traces in whole.values() for trace in traces)
    charts = []
    for position, view in enumerate(views):
        rows = {stock: view.traces(stock, year + 1), "catch": view.traces("catch", year)}
        figure = stacked(plan, rows, levels, tops, (first, end))
        charts.append(Chart(f"future-{position}", view.candidate.name, figure))
    return charts
