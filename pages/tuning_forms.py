"""What the tuning page's tools share. Each reads its fields from the URL, draws them, and does its work."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from dash import html

from mse_core import limits
from mse_core.errors import InputError
from mse_core.figures import searches
from mse_core.figures.om_selection import criteria_set_line, om_name, scope_name, what_if_line
from mse_core.model.statistic import Statistic
from mse_core.study.candidates import describe, own_parameters, tuning_parameter
from mse_core.study.plan import Plan
from mse_core.typed_numbers import NumberBox
from mse_core.wording import listed

from .shell.selection import Selection
from .tuning_results import Findings, Settings
from .widgets.forms import Choice, Choices, Text
from .widgets.frontier import movable_parameters, parameter_name


class Number(Text):
    """A box for one number. A percentage has a key of its own, since older links hold a fraction under `name`."""

    def __init__(self, selection: Selection, name: str, box: NumberBox, default: float | None) -> None:
        self.box, label = box, box.label
        if box.percent:
            with suppress(InputError):
                default = box.read_stored(selection.link.keys.get(f"form.{name}", ""))
            name, label = f"{name}-percent", f"{label} (%)"
        scale = 100 if box.percent else 1
        super().__init__(selection, name, label, "" if default is None else float(scale * default))

    @property
    def value(self) -> float:
        return self.box.read(self.text)


class Search:
    """Works on the rule in the sliders, with any what-ifs applied."""

    name = ""
    usual_trials = 100

    def __init__(self, selection: Selection) -> None:
        self.selection, self.case, self.cmp = selection, selection.case, selection.link.sliders
        self.parameters = movable_parameters(selection.link)
        if not self.parameters:
            raise InputError(
                f"“{selection.candidate_in_sliders.name}” has no slider to move. Choose another rule."
            )
        whole = selection.plan
        self.names = {name: parameter_name(each) for name, each in self.parameters.items()}
        self.statistics = {
            name: whole.captions.label(each) for name, each in whole.offered_statistics.items()
        }
        self.criteria = Choices(
            selection,
            "criteria",
            "Criteria to pass",
            {each.id: self._criterion_name(each) for each in whole.criteria()},
            [each.id for each in whole.primary_criteria],
        )
        scopes = {"pooled": "The reference set", "each": "Every OM that counts, one by one"}
        self.judged = Choice(selection, "judged", "They must hold on", scopes)
        self.findings = Findings(selection, self.name)

    def _criterion_name(self, statistic: Statistic) -> str:
        label = self.statistics[statistic.id]
        is_advisory = statistic.criterion and statistic.criterion.advisory
        return f"{label} (advisory)" if is_advisory else label

    @property
    def on_each_om(self) -> bool:
        return self.judged.value == "each"

    @cached_property
    def plan(self) -> Plan:
        """Only the OMs that the search judges by, since each one costs a run at every trial."""
        whole = self.selection.plan
        oms = whole.counted_oms if self.on_each_om else list(whole.reference_weights)
        return Plan(self.case, whole.study.replace(cmps=[self.selection.candidate_in_sliders.cmp], oms=oms))

    @property
    def main_parameters(self) -> list[str]:
        """The tuning parameter, and then the first of the rule's others."""
        main = tuning_parameter(self.case, self.cmp.preset)
        own = own_parameters(self.case, self.cmp.preset, self.cmp.settings)
        names = dict.fromkeys([main.name, *own] if main else own)
        return [name for name in names if name in self.parameters][:2] or list(self.parameters)[:1]

    @property
    def judging(self) -> dict[str, Any]:
        return {
            "criteria": self.criteria.value,
            "each_om": self.on_each_om,
            "progress": self.selection.progress,
        }

    def require_affordable(self, trials: int) -> None:
        advice = "Choose fewer steps, OMs or replicates, or use: mse sweep"
        limits.require_at_most(
            "The search's size in replicate-years",
            trials * self.plan.size,
            limits.BROWSER_SEARCH_SIZE,
            advice,
        )

    def words(self, settings: Settings) -> str:
        return searches.settings_words(self.plan, [self.parameters[name] for name in settings], settings)

    def subject(self, criteria: Sequence[str] = ()) -> html.P:
        """What was searched and what it was judged on, since the result stays when the choices change."""
        plan, link = self.plan, self.selection.link
        each = listed([om_name(plan, om) for om in plan.oms])
        lines = [
            "Searched from “{rule}” on: {scope}, with {futures} simulated futures.".format(
                rule=self.cmp.name or describe(self.case, self.cmp),
                scope=each if self.on_each_om else scope_name(plan, plan.reference_weights),
                futures=f"{plan.replicates:,}",
            )
        ]
        if criteria:
            names = "; ".join(self.statistics[name] for name in criteria)
            lines.append(f"To pass, a setting had to meet: {names}.")
        if plan.criteria_set:
            lines.append(criteria_set_line(plan))
        if link.unchanged:
            lines.append(what_if_line(link.plan, link.what_ifs))
            lines.append(
                "The search and its verdict take that in, but a rule added from here does not hold it."
            )
        return html.P(" ".join(lines), className="help")


def criteria_form(selection: Selection) -> list[Any]:
    if not selection.plan.criteria():
        return [html.P("There are no criteria to pass. You can add some on the Performance page.")]
    search = Search(selection)
    return [search.criteria.ticks(), search.judged.switch()]


def best_words(search: Search, statistic: Statistic, settings: Settings, value: float) -> str:
    """Announces the best setting that a sweep or a search has found."""
    values = {
        "settings": search.words(settings),
        "statistic": search.statistics[statistic.id],
        "value": search.plan.captions.value(statistic, value),
    }
    if search.criteria.value:
        return "Best that passes: {settings}. {statistic}: {value}.".format(**values)
    return "Best, with no criterion to pass: {settings}. {statistic}: {value}.".format(**values)
