"""Taking the study and its results away, and opening a saved study."""

import io
from collections.abc import Callable
from typing import Any

from dash import html
from dash.exceptions import PreventUpdate

from mse_core import limits
from mse_core.formats.archives import write_zip
from mse_core.formats.grid import keyword
from mse_core.formats.links import format_query, study_keys
from mse_core.formats.studies import parse_study, study_text
from mse_core.formats.uploaded_stocks import is_stock_id
from mse_core.reports import result_files
from mse_core.reports.meeting import report_html
from mse_core.study.plan import Plan
from mse_core.study.results import Results, run_study

from . import widgets
from .server.case_files import own_files
from .server.catalogue import find_case, read_from
from .shell.page import add_page, live
from .shell.selection import Selection
from .shell.tasks import download, start_button
from .widgets.uploads import upload_area


def _results(selection: Selection) -> Results:
    return run_study(selection.case, selection.plan.study, progress=selection.progress)


def _tables_as_csv(selection: Selection) -> bytes:
    tables = result_files.result_tables(_results(selection))
    # With a byte-order mark, Excel shows γ and the like correctly.
    return write_zip(
        {f"{name}.csv": result_files.to_csv(table).encode("utf-8-sig") for name, table in tables.items()}
    )


def _workbook(selection: Selection) -> bytes:
    plan = selection.plan
    rows = plan.size // plan.replicates * len(plan.variables)
    limits.require_at_most(
        "The number of rows of envelopes", rows, limits.BROWSER_EXCEL_ROWS, "Download the CSV files instead."
    )
    return result_files.excel_workbook(_results(selection), selection.progress)


def _replicates(selection: Selection) -> bytes:
    advice = "Choose fewer OMs, CMPs or replicates, or use: mse run STUDY --trajectories"
    limits.require_at_most("The number of rows", selection.plan.size, limits.BROWSER_REPLICATE_ROWS, advice)
    buffer = io.BytesIO()
    result_files.write_replicates(_results(selection), buffer, selection.progress)
    return buffer.getvalue()


def _case_folder(selection: Selection) -> bytes:
    files = read_from(selection.case.id, own_files)
    return write_zip({f"{selection.case.id}/{name}": files[name] for name in sorted(files)})


_DOWNLOADS: dict[str, tuple[str, str, Callable[[Selection], bytes]]] = {
    "report.html": (
        "Report",
        "One page with the choices, tables, figures and sources. It opens offline, and prints.",
        lambda s: report_html(s.evaluation).encode(),
    ),
    "study.toml": (
        "Study",
        "Your choices as a small text file. Open it here later, or give it to mse run.",
        lambda s: study_text(s.plan).encode(),
    ),
    "results.xlsx": ("Excel workbook", "Performance, envelopes, reference points and history.", _workbook),
    "results.zip": ("CSV tables", "The same tables, in a zip.", _tables_as_csv),
    "replicates.csv.gz": (
        "Every replicate",
        "A tidy table for R or pandas: a row for each OM, CMP, replicate and year.",
        _replicates,
    ),
    "case.zip": (
        "Case folder",
        "The case's own inputs, to keep, edit, or run from the command line.",
        _case_folder,
    ),
}


def _file(selection: Selection) -> tuple[str, bytes]:
    name = selection.link.keys.get("form.file", "")
    if name not in _DOWNLOADS:
        raise PreventUpdate
    case = selection.case
    stem = keyword(case.title)[:40] or "stock" if is_stock_id(case.id) else case.id
    return f"{stem}-{name}", _DOWNLOADS[name][2](selection)


def results(selection: Selection) -> list[Any]:
    plan = selection.plan
    lines = {
        "Case": plan.case.title,
        "OMs": ", ".join(om.name for om in plan.oms.values()),
        "CMPs": "; ".join(candidate.name for candidate in plan.candidates),
        "Futures": f"{plan.replicates:,} of {len(plan.timeline.years):,} years, with seed {plan.study.seed}",
    }
    return [
        widgets.card(
            "What will be saved", *(html.P([html.B(f"{label}: "), text]) for label, text in lines.items())
        )
    ]


def _opened(files: dict[str, bytes], _: Selection) -> dict[str, str | None]:
    ((name, content),) = files.items()
    case_id, study = parse_study(content, name)
    keys = study_keys(Plan(find_case(case_id), study).case, study)
    limits.require_at_most(
        "The study's length as a link", len(format_query(keys)), limits.MAX_LINK_LENGTH, "Use mse run."
    )
    return {"*": None, **keys}


add_page(
    __name__,
    "Report",
    "The address of this page holds all your choices, so the simplest way to share them is to send it.",
    live(results),
    widgets.card(
        "Download",
        html.Div(
            [
                part
                for name, (label, what, _) in _DOWNLOADS.items()
                for part in (start_button("export", label, "button", **{"form.file": name}), html.Span(what))
            ],
            className="downloads",
        ),
        download("export", _file),
        html.P("Every figure has its own PNG and SVG buttons.", className="help"),
    ),
    widgets.card("Open a saved study", upload_area("study-upload", "Choose a study file", _opened)),
)
