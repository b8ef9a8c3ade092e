"""The strip above every page, which shows the case and any what-ifs."""

from typing import Any

from dash import html

from mse_core.formats.studies import is_stock_id
from mse_core.text.study_description import what_if_line
from mse_core.wording import _

from ..server.catalogue import listed_ids, readable_cases
from ..widgets import messages
from ..widgets.controls import attributes, patch_button, select
from .selection import Selection

_MOST_OWN_STOCKS = 50


def _picker(own_stocks: object, case_id: str, case_title: str) -> html.Label:
    """Return the control that chooses a case. `own_stocks` comes from the browser: the server lists no uploads."""
    cases = readable_cases()
    titles = {
        name: cases[name].title if name in cases else _("{case} (cannot be read)", case=name)
        for name in listed_ids()
    }
    own = list(own_stocks.items())[-_MOST_OWN_STOCKS:] if isinstance(own_stocks, dict) else []
    titles |= {name: str(title)[:120] for name, title in own if is_stock_id(name)}
    return select(_("Case"), "case", titles | {case_id: case_title}, case_id, "unlabelled")


def context(selection: Selection, own_stocks: object) -> list[Any]:
    case = selection.case
    link = selection.link
    if selection.case_is_broken:
        picker = _picker(own_stocks, selection.case_id, _("{case} (cannot be read)", case=selection.case_id))
        return [html.Div([picker, messages([str(selection.case_error)])], id="case-section")]
    picker = _picker(own_stocks, case.id, case.title)
    restart = html.Button(
        _("Start again"),
        className="link-button",
        title=_("Back to the case's own rules"),
        **attributes(data_restart=""),
    )
    about = attributes(data_own_stock=case.id if is_stock_id(case.id) else None, data_title=case.title)
    parts = [html.Div([picker, html.P(case.notice, className="notice"), restart], id="case-section", **about)]
    if link.plan.unchanged:
        clear = patch_button(_("Clear the what-if"), {"if.*": None, "changes": None})
        parts.append(html.Div([html.B(what_if_line(link.plan)), clear], id="what-if-line", role="status"))
    return parts
