"""Chooses the sections of a report, and writes it as HTML or Word."""

import logging
import os
import zipfile
from collections.abc import Callable, Collection, Iterable
from datetime import date
from pathlib import Path
from string import ascii_uppercase
from typing import Literal, NamedTuple

from ..diagnostics import warning
from ..engine.loop import Progress, ignore_progress
from ..errors import InputError, unknown, warn
from ..figures.estimates import data_lag_note
from ..formats.writing import write_file, writing_to
from ..languages import ENGLISH, LANGUAGES, current_language, language_of, using_language
from ..model.case_words import translated
from ..numerals import date_in_words
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.results import Results
from ..text.study_description import scope_line
from ..version import __version__
from ..wording import MADE_BY_A_MODEL, N_, _
from . import annexes, main_text
from .document import PRODUCT, Block, Document, Paragraph, Section, as_html
from .msy import msy
from .report_inputs import ReportInputs

Kind = Literal["html", "docx"]
_WEB_PAGE = b"<!doctype html"
_OTHER_DOCUMENTS = (".doc", ".odt", ".pdf", ".rtf")
_LETTERS_IN_A_FOOTER = 70

# With a home folder that cannot be written to, matplotlib would print notices about its own cache.
logging.getLogger("matplotlib").addHandler(logging.NullHandler())


class Topic(NamedTuple):
    """A section that the user may choose. It is left out if it has no content for the study."""

    title: str
    blocks: Callable[[ReportInputs], list[Block]]
    is_annex: bool = False


SECTIONS = {
    "summary": Topic(N_("The answer, on one page"), main_text.summary),
    "rules": Topic(N_("The rules in words"), main_text.rules),
    "stress-tests": Topic(N_("The stress tests"), main_text.stress_tests),
    "msy": Topic(N_("What “MSY” stands for"), msy),
    "criteria": Topic(N_("Criteria"), annexes.criteria, True),
    "statistics": Topic(N_("Performance in full"), annexes.statistics, True),
    "projections": Topic(N_("Projections"), annexes.projections, True),
    "trade-offs": Topic(N_("Trade-offs"), annexes.trade_offs, True),
    "each-om": Topic(N_("Each operating model in full"), annexes.each_om, True),
    "fit": Topic(N_("The fit to the data"), annexes.fit, True),
    "inputs": Topic(N_("Inputs and their sources"), annexes.inputs, True),
    "study": Topic(N_("How to repeat this"), annexes.study, True),
}
_GROUPS = {
    "all": list(SECTIONS),
    "main": [name for name, topic in SECTIONS.items() if not topic.is_annex],
    "annex": [name for name, topic in SECTIONS.items() if topic.is_annex],
}
SECTION_NAMES = (*SECTIONS, *_GROUPS)


def chosen_sections(names: str | Iterable[str] | None) -> set[str]:
    """Return the sections in a list of sections and groups, which may be comma-separated. None means all."""
    texts = ["all"] if names is None else [names] if isinstance(names, str) else names
    asked = [name.strip() for text in texts for name in str(text).split(",") if name.strip()]
    if not asked:
        raise InputError(
            f"A report needs at least one section. Allowed: {', '.join(SECTION_NAMES)}.", code="empty-list"
        )
    if unknown_names := set(asked) - set(SECTION_NAMES):
        raise unknown("section of the report:", min(unknown_names), SECTION_NAMES)
    return {section for name in asked for section in _GROUPS.get(name, [name])}


def _sections(inputs: ReportInputs, chosen: Collection[str]) -> list[Section]:
    """Return the chosen sections, in the order of SECTIONS."""
    opening: list[Block] = [Paragraph(scope_line(inputs.plan))]
    if lag_note := data_lag_note(inputs.plan):  # the summary, which replaces this opening, says it too
        opening.append(Paragraph(lag_note, "note"))
    main: list[Section] = []
    annex: list[Section] = []
    already_shown: set[str] = set()
    for name, topic in SECTIONS.items():
        if name not in chosen or not (blocks := topic.blocks(inputs)):
            continue
        if name == "summary":
            opening = blocks
        elif topic.is_annex:
            title = _("{title} (Annex {letter})", letter=ascii_uppercase[len(annex)], title=_(topic.title))
            starts_page = not annex and (bool(main) or "summary" in chosen)
            annex.append(Section(title, list(annexes.without_repeats(blocks, already_shown)), starts_page))
        else:
            main.append(Section(_(topic.title), blocks, starts_page=not main and "summary" in chosen))
    if cautions := main_text.cautions(inputs):
        main.append(Section(_("Cautions"), cautions))
    if current_language.get() != ENGLISH:
        main.append(Section("", [Paragraph(_(MADE_BY_A_MODEL), "note")]))
    return [Section("", [*main_text.qualifications(inputs), *opening]), *main, *annex]


def report_document(inputs: ReportInputs, sections: Collection[str]) -> Document:
    """Return the description of a report, from which both kinds of file are written."""
    case = inputs.plan.case
    title = case.stock_name or case.title
    values = {"date": date_in_words(date.today()), "product": PRODUCT, "version": __version__}
    subtitle = (
        _("Management Strategy Evaluation · {date} · {product} {version}", **values)
        if title == case.title
        else _(
            "Management Strategy Evaluation: {case} · {date} · {product} {version}", case=case.title, **values
        )
    )
    short = title if len(title) <= _LETTERS_IN_A_FOOTER else f"{title[:_LETTERS_IN_A_FOOTER]}…"
    footer = (
        _("{stock}, under a what-if · {date} · {product} {version}", stock=short, **values)
        if inputs.unchanged
        else _("{stock} · {date} · {product} {version}", stock=short, **values)
    )
    return Document(title, subtitle, footer, _("Page {page} of {pages}"), _sections(inputs, sections))


def report_file(
    inputs: ReportInputs,
    kind: Kind,
    sections: Collection[str] = SECTIONS,
    progress: Progress = ignore_progress,
) -> bytes:
    """Return the content of a report's file. `progress` is called with the fraction that is done."""
    from .drawing import draw  # slow to import

    document = report_document(inputs, sections)
    pictures: list[bytes] = []
    drawing = 1.0 if kind == "html" else 0.7  # its share of the work
    for picture in document.pictures:
        progress(drawing * len(pictures) / len(document.pictures))
        pictures.append(draw(picture, "svg" if kind == "html" else "png", str(len(pictures))))
    if kind == "html":
        return as_html(document, pictures)
    from .as_word import as_word  # slow to import

    return as_word(document, pictures, lambda share: progress(drawing + (1 - drawing) * share))


def _kind_of(file: Path) -> Kind:
    return "docx" if file.suffix.lower() == ".docx" else "html"


def _is_our_word_file(file: Path) -> bool:
    """Return whether we wrote the file, and nobody has edited it. Word records the name of whoever saves it."""
    try:
        with zipfile.ZipFile(file) as archive, archive.open("docProps/core.xml") as about:
            return f"lastModifiedBy>{PRODUCT}<".encode() in about.read(10_000)
    except OSError:
        raise
    except Exception:  # zipfile passes on any error of its decompressors
        return False


def require_replaceable(file: Path) -> None:
    """Raise InputError unless the file is missing, empty, a web page, or a Word report that nobody has edited."""
    with writing_to(file):
        # The path may lead through a folder that does not exist yet.
        file = file.resolve() if ".." in file.parts else file
        if file.suffix.lower() in (".html", ".htm") or not file.is_file() or not file.stat().st_size:
            return
        if _kind_of(file) == "docx":
            is_replaceable = _is_our_word_file(file)
            advice = "is not a report, or has been edited since, so it is left as it is. Choose another name."
        else:
            with file.open("rb") as existing:
                is_replaceable = existing.read(len(_WEB_PAGE)).lower() == _WEB_PAGE
            advice = "is not a report, so it is left as it is. Choose a name ending in .html or .docx."
    if not is_replaceable:
        raise InputError(f"{file} exists and {advice}", code="would-replace-file")


def report_language(tag: str) -> str:
    if (language := language_of(str(tag))) is None:
        raise unknown("language", str(tag), LANGUAGES)
    return language


def write_report(
    results: Results,
    file: str | os.PathLike[str],
    *,
    sections: str | Iterable[str] | None = None,
    language: str = ENGLISH,
) -> None:
    """Write a report on a study, for a meeting.

    If the study has what-ifs, the report states them, and also gives the results without them.

    Parameters
    ----------
    results : Results
        From `run_study`.
    file : str or path
        The report is a Word document if the name ends in .docx, and otherwise one HTML file.
    sections : str or sequence of str, optional
        Any of "summary", "rules", "stress-tests" and "msy" (together "main"), and "criteria", "statistics",
        "projections", "trade-offs", "each-om", "fit", "inputs" and "study" (together "annex"). The default is all.
    language : {"en", "es", "fr", "pt"}, default "en"

    Raises
    ------
    InputError
        If `file` exists, and is not a web page or an unedited Word report.
    """
    path = Path(file)
    chosen = chosen_sections(sections)
    plan = results.evaluation.plan
    require_replaceable(path)
    if path.suffix.lower() in _OTHER_DOCUMENTS:
        template = "{file} is written as HTML. For Word, end the name in .docx. For a PDF, print either."
        warn([warning("written-as-html", template, file=path.name)])
    with using_language(report_language(language)):
        case = translated(plan.case)
        evaluation = results.evaluation if case is plan.case else Evaluation(Plan(case, plan.study))
        unchanged = Evaluation(evaluation.plan.unchanged) if evaluation.plan.unchanged else None
        content = report_file(ReportInputs(evaluation, unchanged), _kind_of(path), chosen)
    write_file(path, content)
