"""The tool that searches for the best setting that passes."""

from collections.abc import Mapping, Sequence
from typing import Any

from mse_core.figures import searches
from mse_core.figures.om_selection import om_name, scope_name
from mse_core.search.optimising import Best, find_best, trial_count

from . import widgets
from .shell.selection import Selection
from .shell.tasks import start_button
from .tuning_forms import Search, best_words
from .widgets.forms import Choice, Choices, fields


class Optimising(Search):
    name = "best"

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        symbols = {name: each.symbol for name, each in self.parameters.items()}
        self.searched = Choices(selection, "search", "Search", symbols, self.main_parameters)
        headline = self.case.headline_statistics
        ranked = {name: text for name, text in self.statistics.items() if self.plan.statistic(name).better}
        self.objective = Choice(selection, "objective", "Statistic to improve", ranked, headline[0])
        others = {name: text for name, text in ranked.items() if name != self.objective.value}
        self.against = Choice(selection, "against", "Draw it against", others, headline[1])

    def form(self) -> list[Any]:
        return [
            self.searched.control(),
            fields(
                self.objective.control(), self.against.control(), start_button(self.name, "Find the best")
            ),
        ]

    def _failures(self, failed: Mapping[str, Sequence[str]]) -> dict[str, str]:
        plan = self.plan
        pooled = scope_name(plan, plan.reference_weights)
        return {
            name: "{criterion} ({oms})".format(
                criterion=self.statistics[name],
                oms=", ".join(om_name(plan, om) if om in plan.oms else pooled for om in oms),
            )
            for name, oms in failed.items()
        }

    def _nearest_miss(self, best: Best) -> list[Any]:
        always_failed = set.intersection(*(set(fails.split()) for fails in best.tried.fails))
        lines = [
            f"{text}: no setting passed it" if name in always_failed else text
            for name, text in self._failures(best.binding).items()
        ]
        lead = "Nothing that was tried passes. These criteria bind:"
        miss = f"Nearest miss: {self.words(best.settings)}."
        return [
            widgets.messages(lines, "warning", lead=lead, most=20),
            self.findings.offer(miss, "Load the nearest miss", best.settings),
        ]

    def _winners(self, best: Best) -> list[Any]:
        objective = self.plan.statistic(self.objective.value)
        fresh = self.plan.captions.value(objective, best.value_on_fresh_draws)
        if best.fails_on_fresh_draws:
            check = "On fresh random draws it no longer passes. It sits on the limit of: {criteria}.".format(
                criteria="; ".join(self._failures(best.fails_on_fresh_draws).values())
            )
        elif self.criteria.value:
            check = f"On fresh random draws it still passes, with {fresh}."
        else:
            check = f"On fresh random draws it gives {fresh}."
        lead = best_words(self, objective, best.settings, best.value)
        offers = [self.findings.offer(lead, "Load the best", best.settings, check)]
        if best.cautious:
            lead = f"Best that passes by more than Monte Carlo error: {self.words(best.cautious)}."
            offers.append(self.findings.offer(lead, "Load the cautious one", best.cautious))
        return offers

    def work(self) -> list[Any]:
        names = self.searched.value
        self.require_affordable(trial_count(len(names)))
        study = self.plan.reporting(self.against.value).study
        best = find_best(self.case, study, parameters=names, statistic=self.objective.value, **self.judging)
        x, y = (self.plan.statistic(choice.value) for choice in (self.objective, self.against))
        chart = searches.pareto_chart(self.plan, best.tried, [self.parameters[name] for name in names], x, y)
        return [
            *(self._winners(best) if best.passes else self._nearest_miss(best)),
            self.subject(self.criteria.value),
            self.findings.clickable(chart),
        ]
