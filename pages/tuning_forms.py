"""What the tools of the Tuning page share: their common fields, and the display of what they find."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from dash import html

from mse_core import limits
from mse_core.errors import InputError
from mse_core.figures import searches
from mse_core.figures.style import Chart
from mse_core.model.statistic import Statistic
from mse_core.model.study import Cmp
from mse_core.study.candidates import build_procedure, describe, own_parameters, tuning_parameter
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.verdicts import Verdict, verdict
from mse_core.text.study_description import criteria_set_line, what_if_line
from mse_core.text.verdicts import failure, om_name, scope_name, verdict_line
from mse_core.typed_numbers import NumberBox
from mse_core.wording import listed

from . import widgets
from .shell.selection import Selection
from .shell.tasks import start_button
from .widgets.forms import Choice, Choices, Text
from .widgets.frontier import movable_parameters, parameter_name

Settings = Mapping[str, float]


def _kind_of(result: Verdict) -> str:
    """Return the kind of message for a verdict, which decides its colour."""
    reference = result.reference
    if reference.is_close or (reference.unjudged and not reference.failed):
        return "warning"
    return "success" if reference.passes else "problem"


class Findings:
    """Shows what the tool called `name` found, with its verdict and a way to add it to the rules.

    A result stays on the page after the link changes, so it holds its whole rule and not a slot number.
    """

    def __init__(self, selection: Selection, name: str) -> None:
        self._selection = selection
        self._edit = f"{name}-load"
        # The link's own rule, which has no what-if in it.
        self._request = {
            "form.searched": selection.link.sliders.model_dump_json(include={"preset", "settings"})
        }

    def _verdict(self, settings: Settings) -> tuple[str, list[str]]:
        selection = self._selection
        if not selection.plan.primary_criteria:
            return "tip", []
        searched = selection.link.sliders
        cmp = searched.replace(settings={**searched.settings, **settings})
        plan = Plan(selection.case, selection.plan.study.replace(cmps=[cmp]))
        result = verdict(Evaluation(plan, lambda _share: selection.progress(1)), plan.only_candidate)
        lines = [verdict_line(plan, result)]
        if result.secondary_failed:
            criteria = "; ".join(failure(plan, score) for score in result.secondary_failed)
            lines.append(f"Secondary criteria that it fails: {criteria}.")
        return _kind_of(result), lines

    def offer(self, lead: str, label: str, settings: Settings, *notes: str) -> html.Div:
        """Return a message in the colour of the setting's verdict, with a button that adds it as a rule."""
        kind, lines = self._verdict(settings)
        request = self._request | {"form.found": json.dumps(settings)}
        words = html.Div([html.B(lead), *map(html.P, [*notes, *lines])])
        button = start_button(self._edit, label, "button", **request)
        return html.Div([words, button], className=f"message {kind} answer found")

    def clickable(self, chart: Chart) -> html.Figure:
        """Return the card of a chart in which a click on a point adds its setting as a rule."""
        chart.figure["layout"]["meta"] = {"start": self._edit, "request": self._request}
        return widgets.chart_card(chart, "tall clickable", click="add")


def add_found(selection: Selection) -> dict[str, str | None]:
    """Return the change to the link that adds a result as a new rule, or selects it if it is already there."""
    link = selection.link
    case = selection.case
    try:
        searched, settings = (dict(json.loads(link.keys[key])) for key in ("form.searched", "form.found"))
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "This result cannot be read. Run the search again.", code="unreadable-result"
        ) from None
    original = Cmp.parse(searched)
    found = Cmp.parse({"preset": original.preset, "settings": {**original.settings, **settings}})
    procedure = build_procedure(case, found)
    for slot, cmp in link.rules.items():
        if build_procedure(case, cmp) == procedure:
            return {"edit": str(slot)}
    return link.with_rule_added(found)


class NumberField(Text):
    """A box for one number. A percentage has its own key, because older links hold a fraction under `name`."""

    def __init__(self, selection: Selection, name: str, box: NumberBox, default: float | None) -> None:
        self.box = box
        label = box.label
        if box.percent:
            with suppress(InputError):
                default = box.read_stored(selection.link.keys.get(f"form.{name}", ""))
            name = f"{name}-percent"
            label = f"{label} (%)"
        scale = 100 if box.percent else 1
        super().__init__(selection, name, label, "" if default is None else float(scale * default))

    @property
    def value(self) -> float:
        return self.box.read(self.text)


class Search:
    """The base of the three tools. Each searches from the CMP in the sliders, with any what-ifs applied."""

    name = ""
    usual_trials = 100

    def __init__(self, selection: Selection) -> None:
        self.selection = selection
        self.case = selection.case
        self.cmp = selection.link.sliders
        self.parameters = movable_parameters(selection.link)
        if not self.parameters:
            raise InputError(
                f"“{selection.candidate_in_sliders.name}” has no slider to move. Choose another rule.",
                code="no-parameters",
            )
        plan = selection.plan
        self.names = {name: parameter_name(parameter) for name, parameter in self.parameters.items()}
        self.statistics = {
            name: plan.captions.label(statistic) for name, statistic in plan.offered_statistics.items()
        }
        self.criteria = Choices(
            selection,
            "criteria",
            "Criteria to pass",
            {criterion.id: self._criterion_name(criterion) for criterion in plan.criteria()},
            [criterion.id for criterion in plan.primary_criteria],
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
        """The plan of the search. It has only the OMs that a trial is judged on."""
        whole = self.selection.plan
        oms = whole.counted_oms if self.on_each_om else list(whole.reference_weights)
        return Plan(self.case, whole.study.replace(cmps=[self.cmp], oms=oms))

    @property
    def main_parameters(self) -> list[str]:
        """The names of the tuning parameter and of the rule's next parameter."""
        main = tuning_parameter(self.case, self.cmp)
        own = own_parameters(self.case, self.cmp)
        names = dict.fromkeys([main.name, *own] if main else own)
        return [name for name in names if name in self.parameters][:2] or list(self.parameters)[:1]

    @property
    def judging_options(self) -> dict[str, Any]:
        return {
            "criteria": self.criteria.value,
            "each_om": self.on_each_om,
            "progress": self.selection.progress,
        }

    def check_size(self, trials: int) -> None:
        advice = "Choose fewer steps, OMs or replicates, or use: mse sweep"
        size = trials * self.plan.size
        limits.require_at_most(
            "The search's size in replicate-years", size, limits.BROWSER_SEARCH_SIZE, advice
        )

    def words(self, settings: Settings) -> str:
        return searches.settings_words(self.plan, [self.parameters[name] for name in settings], settings)

    def subject(self, criteria: Sequence[str] = ()) -> html.P:
        """Return a note of what was searched and how it was judged, because a result stays when the choices change."""
        plan = self.plan
        rule = self.cmp.name or describe(self.case, self.cmp)
        oms = listed([om_name(plan, om) for om in plan.oms])
        scope = oms if self.on_each_om else scope_name(plan, plan.reference_weights)
        lines = [f"Searched from “{rule}” on: {scope}, with {plan.replicates:,} simulated futures."]
        if criteria:
            names = "; ".join(self.statistics[name] for name in criteria)
            lines.append(f"To pass, a setting had to meet: {names}.")
        if plan.criteria_set:
            lines.append(criteria_set_line(plan))
        if self.selection.unchanged:
            lines.append(what_if_line(self.selection.plan))
            lines.append(
                "The search and its verdict include that, but a rule that is added from here does not."
            )
        return widgets.help_text(" ".join(lines))


def criteria_form(selection: Selection) -> list[Any]:
    if not selection.plan.criteria():
        return [html.P("There are no criteria to pass. You can add some on the Performance page.")]
    search = Search(selection)
    return [search.criteria.ticks(), search.judged.switch()]


def best_words(search: Search, statistic: Statistic, settings: Settings, value: float) -> str:
    """Return the sentence that states the best setting of a sweep or a search."""
    lead = "Best that passes" if search.criteria.value else "Best, with no criterion to pass"
    shown = search.plan.captions.value(statistic, value)
    return f"{lead}: {search.words(settings)}. {search.statistics[statistic.id]}: {shown}."
