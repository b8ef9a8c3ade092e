"""How well the case reproduces its paper."""

from typing import Any

from dash import html

from mse_core.figures import validation
from mse_core.formats.published import read_publication
from mse_core.study.validation import compare

from . import widgets
from .server.catalogue import find_case, folder_of, listed_ids
from .shell.page import add_page, live
from .shell.selection import Selection
from .widgets import controls


def _other_cases(shown: str) -> html.Section:
    publications = {name: read_publication(folder_of(name)) for name in listed_ids() if name != shown}
    lines = [
        html.P(
            [
                controls.patch_button(find_case(name).title, {"*": None, "case": name}, "link-button"),
                publication.trust,
            ]
        )
        for name, publication in publications.items()
        if publication
    ]
    return widgets.card("The other cases", *lines)


def results(selection: Selection) -> list[Any]:
    case = selection.case
    publication = read_publication(folder_of(case.id))
    if publication is None:
        return [widgets.messages(["This case has no published results to be compared with."], "tip")]
    compared = compare(case, publication, selection.progress)
    tables = {str(position): each.table.title for position, each in enumerate(compared)}
    shown = selection.choice("table", {"misses", *tables}, "misses", quietly=True)
    table = (
        validation.miss_table(case, compared)
        if shown == "misses"
        else validation.full_table(case, compared[int(shown)])
    )
    charts = [chart for each in compared for chart in validation.overlay_charts(case, each)]
    overlays = [
        widgets.subject("Envelopes", widgets.legend(validation.LEGEND)),
        widgets.chart_grid(charts, "narrow"),
    ]
    return [
        widgets.messages([publication.trust], "tip", lead=f"How far to trust {case.title}"),
        widgets.table_card(validation.tally_table(compared)),
        widgets.toolbar(controls.segmented("Show", "view.table", {"misses": "Misses"} | tables, shown)),
        widgets.table_card(table, "misses" if shown == "misses" else "scores")
        if table.rows
        else widgets.messages(["Every figure is within its tolerance."], "success"),
        html.Div(overlays if charts else [], className="stack"),
        _other_cases(case.id),
        html.P(
            f"Computed on request with the case's own settings, not the sliders'. {case.citation}",
            className="help",
        ),
    ]


add_page(__name__, "Validation", "Each published figure beside ours.", live(results))
