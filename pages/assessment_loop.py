"""The tool that runs a full loop, in which the assessment model is refitted at each decision."""

from typing import Any, cast

from dash import html

from mse_core import limits
from mse_core.errors import InputError
from mse_core.figures import full_loop as views
from mse_core.model.fit_settings import MODEL_NAMES, ModelName
from mse_core.model.study import Cmp
from mse_core.runtime.executor import open_executor
from mse_core.search.full_loop import DEFAULT_CMP, DEFAULT_REPLICATES, FullLoop, fitted_oms
from mse_core.study.plan import Plan
from mse_core.text.study_description import what_if_line

from . import widgets
from .shell.page import form_area
from .shell.selection import Selection
from .shell.tasks import start_button, task
from .widgets.forms import Choice, Text, fields

_TITLE = "Is the shortcut good enough?"
_PURPOSE = (
    "Rules that read an assessment get a shortcut: the true stock, with error. This runs one with the model itself, "
    "refitted to simulated catches and surveys at each decision."
)


class LoopForm:
    def __init__(self, selection: Selection) -> None:
        plan = selection.plan
        self.selection = selection
        assert plan.case.fits
        positions = [
            position
            for position, candidate in enumerate(plan.candidates)
            if "assessment" in candidate.procedure.needs
        ]
        self._cmps = {str(position): plan.cmps[position] for position in positions}
        rules = {str(position): plan.candidates[position].name for position in positions}
        self.rule = Choice(selection, "loop-rule", "Rule", rules or {DEFAULT_CMP: "ICES advice rule"})
        oms = {name: plan.available_oms[name].name for name in fitted_oms(plan)}
        self.om = Choice(selection, "loop-om", "OM", oms)
        models = {str(name): words for name, words in MODEL_NAMES.items()}
        self.model = Choice(selection, "loop-model", "Refit", models, plan.case.fits.base.settings.model)
        self.replicates = Text(selection, "loop-futures", "Replicates", DEFAULT_REPLICATES)

    def controls(self) -> list[Any]:
        choices = (choice.control("medium") for choice in (self.rule, self.om, self.model))
        estimate = start_button("full-loop", "How long will it take?", "button")
        return [fields(*choices, self.replicates.control(), estimate)]

    def loop(self) -> FullLoop:
        whole = self.selection.plan
        chosen = self._cmps.get(self.rule.value)
        study = whole.study.replace(
            cmps=[chosen or Cmp(preset=DEFAULT_CMP)],
            oms=[self.om.value],
            weights={},
            replicates=self.replicates.whole(2, limits.BROWSER_REPLICATES),
        )
        return FullLoop(
            Plan(whole.case, study), cast(ModelName, self.model.value), {}, self.selection.progress
        )


def _form(selection: Selection) -> list[Any]:
    if not fitted_oms(selection.plan):
        return []
    return [widgets.card(_TITLE, widgets.help_text(_PURPOSE), *LoopForm(selection).controls())]


def _work(selection: Selection) -> list[Any]:
    """Return the estimated time and a button that starts the run or, after that button is pressed, the results."""
    if not fitted_oms(selection.plan):
        raise InputError("This case was not fitted here, so it has no model to refit.", code="om-not-fitted")
    loop = LoopForm(selection).loop()
    with open_executor() as executor:
        seconds = loop.seconds_left(executor.workers)
        duration = f"This will take {views.duration_words(seconds)}."
        if seconds > 60 * limits.BROWSER_FULL_LOOP_MINUTES:
            raise InputError(
                f"{duration} The limit here is {limits.BROWSER_FULL_LOOP_MINUTES} minutes. Choose fewer "
                "replicates, or use: mse full-loop",
                code="too-slow",
            )
        if "form.loop-start" not in selection.link.keys:
            start = start_button("full-loop", "Run the full loop", **{"form.loop-start": "1"})
            return [html.Div([html.B(duration), start], className="message tip answer")]
        comparison = loop.run(executor, selection.progress)
    answer, *details = views.verdict_lines(comparison)
    about = filter(None, [views.subject_line(comparison), what_if_line(selection.plan)])
    tables = (views.accuracy_table(comparison), views.statistics_table(comparison))
    return [
        widgets.messages([" ".join(about), " ".join(details)], "tip", lead=answer),
        widgets.subject("Median and 80% of the replicates", widgets.legend(views.PENS.items())),
        widgets.chart_grid(views.charts(comparison)),
        *(widgets.table_card(table) for table in tables if table),
    ]


def full_loop_card() -> html.Div:
    outdated = "The settings have changed since this was run. Run it again."
    running = task("full-loop", _work, lambda _: limits.BROWSER_SEARCH_SIZE, outdated)
    return widgets.stack(form_area("full-loop-form", _form), running)
