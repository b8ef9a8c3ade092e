"""The Validation page: how well the case reproduces its paper."""

from typing import Any

from dash import html

from mse_core.errors import InputError
from mse_core.figures import validation
from mse_core.formats.published import read_publication, read_trust
from mse_core.model.case import Case
from mse_core.study.validation import Agreement, compare, compare_verdicts
from mse_core.wording import N_

from . import widgets
from .server.catalogue import find_case, folder_of, listed_ids
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls


def _other_cases(shown: str) -> html.Section:
    lines = []
    for name in listed_ids():
        if name == shown:
            continue
        try:
            title = find_case(name).title
            trust = read_trust(folder_of(name))
        except (InputError, OSError):
            # The error itself is shown when that case is chosen.
            lines.append(html.P(f"{name} has a fault in its files, and cannot be read."))
            continue
        if trust is not None:
            link = controls.patch_button(title, {"*": None, "case": name}, "link-button")
            lines.append(html.P([link, trust]))
    return widgets.card("The other cases", *lines)


def _verdicts(case: Case, verdicts: Agreement) -> html.Div:
    tally = validation.verdict_table(case, verdicts)
    differing = validation.disagreement_table(case, verdicts)
    return widgets.stack(*(widgets.table_card(table, "misses") for table in (tally, differing) if table.rows))


def results(selection: Selection) -> list[Any]:
    """Return the verdicts, followed by the figures that they come from."""
    case = selection.case
    publication = read_publication(folder_of(case.id))
    if publication is None:
        return [widgets.messages(["This case has no published results to be compared with."], "tip")]
    compared = compare(case, publication, selection.progress)
    verdicts = compare_verdicts(case, publication)
    tables = {str(position): published.table.title for position, published in enumerate(compared)}
    shown = selection.choice("table", {"misses", *tables}, "misses", quietly=True)
    table = (
        validation.miss_table(case, compared)
        if shown == "misses"
        else validation.full_table(case, compared[int(shown)])
    )
    charts = [chart for published in compared for chart in validation.overlay_charts(case, published)]
    overlays = [
        widgets.subject("Envelopes", widgets.legend(validation.LEGEND)),
        widgets.chart_grid(charts, "narrow"),
    ]
    summary = [" ".join(validation.headline(case, verdicts)), publication.trust]
    return [
        widgets.messages(summary, "tip", lead=f"How far to trust {case.title}"),
        _verdicts(case, verdicts),
        widgets.table_card(validation.tally_table(case, compared), "misses"),
        widgets.toolbar(controls.segmented("Show", "view.table", {"misses": "Misses"} | tables, shown)),
        widgets.table_card(table, "misses" if shown == "misses" else "scores")
        if table.rows
        else widgets.messages(["Every figure is within its tolerance."], "success"),
        html.Div(overlays if charts else [], className="stack"),
        _other_cases(case.id),
        widgets.help_text(f"Computed on request with the case's own settings, not yours. {case.citation}"),
    ]


add_page(__name__, N_("Validation"), "Our verdicts and figures beside the paper's.", live(results))
