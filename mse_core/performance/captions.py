"""The label, unit, formula and values of a statistic, as text."""

from ..dynamics.reference_points import LIMIT_SHARE
from ..model.case import Case
from ..model.statistic import Statistic
from ..model.timeline import Timeline
from ..numerals import localised, number, number_symbols, numeral, percentage
from ..wording import _
from .criteria import Score
from .trajectories import KOBE_GREEN
from .variables import describe_variables, reference_point_name


def oms_without_blim(case: Case) -> list[str]:
    """Return the OMs whose Blim is assumed, because neither they nor the case state one."""
    return [name for name, om in case.oms.items() if "ssb_lim" not in case.levels | om.levels]


class Captions:
    """Writes the statistics of one study as text."""

    def __init__(self, case: Case, timeline: Timeline, replicates: int = 1000) -> None:
        self._smallest_probability = max(1 / replicates, 0.001)
        self._case = case
        self._timeline = timeline
        self._variables = describe_variables(case)
        self._blim_note = ""
        if unstated := oms_without_blim(case):
            share = numeral(LIMIT_SHARE, ".0%")
            self._blim_note = (
                _("Blim assumed: {share} of the SSB at MSY", share=share)
                if len(unstated) == len(case.oms)
                else _("Blim assumed in some OMs: {share} of the SSB at MSY", share=share)
            )

    def label(self, statistic: Statistic) -> str:
        """Return the label with its years filled in, followed by its unit or by a note on Blim."""
        first, last = statistic.years_in(self._timeline)
        text = self._case.words(statistic.label)
        for name, year in {"first": first, "last": last, "start": self._timeline.start}.items():
            text = text.replace(f"{{{name}}}", str(year))
        suffix = self._blim_note if statistic.relative_to == "ssb_lim" else self.unit(statistic)
        return f"{text} ({suffix})" if suffix else text

    def caution(self, statistic: Statistic) -> str:
        """Return the notes that a reader needs before relying on the statistic. Most have none."""
        first, last = statistic.years_in(self._timeline)
        on_summary = "" if first == last else _(statistic.kind.caution)
        return f"{self._case.words(statistic.caution)} {on_summary}".strip()

    def unit(self, statistic: Statistic) -> str:
        """Return the unit of the result. Ratios, variations and summaries of events have none."""
        if statistic.kind.is_of_events or statistic.relative_to or statistic.is_variation:
            return ""
        return self._variables[statistic.variable].unit

    def formula(self, statistic: Statistic) -> str:
        first, last = statistic.years_in(self._timeline)
        term = self._term(statistic, first, last)
        years = f", y = {first}–{last}" if statistic.over_years == "each" else ""
        risk = f"{'≥' if statistic.risk_inclusive else '>'} {numeral(statistic.risk, 'g')}"
        return _(
            statistic.kind.formula,
            term=f"{term}{years}",
            chance=f"P({term}){years}",
            chance_over_risk=f"P({term}) {risk}{years}",
            share=self._case.interval,
        )

    def _term(self, statistic: Statistic, first: int, last: int) -> str:
        """Return what is measured in one replicate, such as "min SSB(2025–2044) ÷ Blim < 1"."""
        if statistic.variable == KOBE_GREEN and statistic.above == 0 and not statistic.is_variation:
            year = first if first == last else "y" if statistic.over_years == "each" else None
            if year:
                return _("SSB({year}) ≥ SSB at MSY and F({year}) < FMSY", year=year)
        symbol = self._variables[statistic.variable].symbol
        years = f"{first}–{last}"
        change = f"|{symbol}(y) − {symbol}(y−1)| ÷ {symbol}(y−1)"
        terms = {
            "each": f"{symbol}(y)",
            "variation": _("mean of {change} over {years}", change=change, years=years),
            "decisions": _("mean of {change} over the decisions of {years}", change=change, years=years),
            "mean": _("mean {term}", term=f"{symbol}({years})"),
            "min": f"min {symbol}({years})",
            "max": f"max {symbol}({years})",
        }
        term = f"{symbol}({first})" if first == last else terms[statistic.over_years]
        if statistic.relative_to == "start":
            term += f" ÷ {symbol}({self._timeline.start})"
        elif statistic.relative_to:
            term += f" ÷ {reference_point_name(statistic.relative_to)}"
        for sign, threshold in (("<", statistic.below), ("≤", statistic.at_most), (">", statistic.above)):
            if threshold is not None:
                term += f" {sign} {number(threshold)}"
        if statistic.only_above is not None:
            term = _("{term} where above {bound}", term=term, bound=number(statistic.only_above))
        return term

    def value(self, statistic: Statistic, value: float) -> str:
        """Format a value of the statistic, without its unit."""
        if statistic.is_probability and not 0.0005 <= value <= 0.9995:
            # An event that no replicate showed may still happen.
            smallest = self._smallest_probability
            return f"<{percentage(smallest, 2)}" if value < 0.5 else f">{percentage(1 - smallest, 3)}"
        if statistic.is_fraction:
            return numeral(value, ".1%")
        if statistic.kind.result == "year_count":
            return numeral(value, "g")
        if statistic.kind.result == "percent":
            return localised(f"{value:.1f}%")
        return numeral(value, ".2f") if 0.005 <= abs(value) < 10 else number(round(value, 3))

    def result(self, score: Score) -> str:
        """Format the value of a score, without its unit."""
        return self.value(score.statistic, score.outcome.value)

    def interval(self, score: Score) -> list[str]:
        """Format the two ends of a score's interval among replicates. The list is empty if it has none."""
        ends = (score.outcome.lower, score.outcome.upper)
        return [self.value(score.statistic, end) for end in ends if end is not None]

    def requirement(self, score: Score) -> str:
        """Return the criterion as text, such as "≤ 5%". It is empty if there is no criterion."""
        statistic = score.statistic
        if statistic.criterion is None or score.limit is None:
            return ""
        if statistic.is_fraction:
            limit = percentage(score.limit)
        else:
            limit = self.value(statistic, score.limit).replace(localised(".0%"), number_symbols().percent)
        return f"{'≤' if statistic.criterion.direction == 'at_most' else '≥'} {limit}"
