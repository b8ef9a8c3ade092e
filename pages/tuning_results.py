"""What a search has found: its verdict, as Overview will give it, and the way to add it to the rules.

A result outlives the link that it was made from, so it carries its whole rule and names no slot.
"""

import json
from collections.abc import Mapping

from dash import html

from mse_core.errors import InputError
from mse_core.figures.style import Chart
from mse_core.figures.summary import verdict_line
from mse_core.model.study import Cmp
from mse_core.study.candidates import build_procedure
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.verdicts import Verdict, verdict
from mse_core.text.headline import failure

from . import widgets
from .shell.selection import Selection
from .shell.tasks import start_button

Settings = Mapping[str, float]


def _kind_of(found: Verdict) -> str:
    """The class of message, and so its colour."""
    reference = found.reference
    if reference.is_close or (reference.unjudged and not reference.failed):
        return "warning"
    return "success" if reference.passes else "problem"


class Findings:
    """Lays out what the tool called `name` has found for the rule in the sliders."""

    def __init__(self, selection: Selection, name: str) -> None:
        self._selection, self._edit = selection, f"{name}-load"
        # The link's own rule, which has no what-if in it.
        self._request = {
            "form.searched": selection.link.sliders.model_dump_json(include={"preset", "settings"})
        }

    def _verdict(self, settings: Settings) -> tuple[str, list[str]]:
        selection = self._selection
        if not selection.plan.primary_criteria:
            return "tip", []
        searched = selection.candidate_in_sliders.cmp
        cmp = searched.replace(settings={**searched.settings, **settings})
        plan = Plan(selection.case, selection.plan.study.replace(cmps=[cmp]))
        found = verdict(Evaluation(plan, lambda _share: selection.progress(1)), plan.only_candidate)
        lines = [verdict_line(plan, found)]
        if found.secondary_failed:
            criteria = "; ".join(failure(plan, score) for score in found.secondary_failed)
            lines.append(f"Secondary criteria that it fails: {criteria}.")
        return _kind_of(found), lines

    def offer(self, lead: str, label: str, settings: Settings, *notes: str) -> html.Div:
        """A result in the colour of its verdict, with the button that adds it."""
        kind, lines = self._verdict(settings)
        request = self._request | {"form.found": json.dumps(settings)}
        words = html.Div([html.B(lead), *map(html.P, [*notes, *lines])])
        button = start_button(self._edit, label, "button", **request)
        return html.Div([words, button], className=f"message {kind} answer found")

    def clickable(self, chart: Chart) -> html.Figure:
        """For a chart whose points carry their settings."""
        chart.figure["layout"]["meta"] = {"start": self._edit, "request": self._request}
        return widgets.chart_card(chart, "tall clickable", click="add")


def add_found(selection: Selection) -> dict[str, str | None]:
    """Adds a result as a new rule, or only turns the sliders to it if it is there already."""
    link, case = selection.link, selection.case
    try:
        searched, settings = (dict(json.loads(link.keys[key])) for key in ("form.searched", "form.found"))
    except (KeyError, TypeError, ValueError):
        raise InputError("This result cannot be read. Run the search again.") from None
    original = Cmp.parse(searched)
    found = Cmp.parse({"preset": original.preset, "settings": {**original.settings, **settings}})
    procedure = build_procedure(case, found.preset, found.settings)
    for slot, cmp in link.rules.items():
        if build_procedure(case, cmp.preset, cmp.settings) == procedure:
            return {"edit": str(slot)}
    return link.with_rule_added(found)
