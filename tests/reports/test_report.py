"""The report for a meeting, as a web page and as Word."""

import io
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import docx
import lxml.html
import openpyxl
import pytest

from mse_core import Cmp, InputError, Study, load_case, run_study, write_report
from mse_core.diagnostics import stored_text
from mse_core.errors import InputWarning
from mse_core.figures import style
from mse_core.figures.style import Chart
from mse_core.formats.links import parse_query, read_link, study_keys
from mse_core.formats.studies import parse_study_file
from mse_core.reports import drawing
from mse_core.reports.document import Paragraph, Picture, ReportTable
from mse_core.reports.meeting import SECTIONS, report_document, report_file
from mse_core.reports.report_inputs import ReportInputs
from mse_core.reports.result_files import excel_workbook
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.results import Results
from mse_core.version import __version__
from tests.support.diagnostics import codes, issued
from tests.support.helpers import mse

MARKUP = '<img src=x> $a^$ & "q" </style>'
SMALL = ("halibut-2023", "--replicates", 20)


def subject_of(case, query):
    link = read_link(case, parse_query(f"v=2&replicates=20&{query}"))
    assert not link.problems
    return ReportInputs(Evaluation(link.plan), link.plan.unchanged and Evaluation(link.plan.unchanged))


def blocks(section, kind):
    return [block for block in section.blocks if isinstance(block, kind)]


def words(section):
    return " ".join(block.text for block in blocks(section, Paragraph))


def text_of(file):
    if file.suffix == ".docx":
        return "\n".join(docx.Document(file).element.xpath("//w:t/text()"))
    return lxml.html.fromstring(file.read_text("utf-8")).body.text_content()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "query", "rules"),
    [
        ("halibut-2023", "rules=0&om=base", 1),
        ("halibut-2023", "om=base,lowrec", 6),
        ("cod-3m", "om=base,steps1", 6),
        ("sardine", "years=62&om=base,amp_half", 16),
        ("sardine", "years=62&rules=0,1,2,3,4,5,6&om=base&if.recruitment=-0.2", 7),
    ],
)
def test_the_first_page_is_the_sentence_the_table_and_one_figure(name, query, rules):
    first, second, *rest = report_document(subject_of(load_case(name), query), SECTIONS).sections
    assert sum(block.kind == "answer" for block in blocks(first, Paragraph)) == 1
    ((table,), (picture,)) = blocks(first, ReportTable), blocks(first, Picture)
    assert len(table.table.rows) == rules
    assert second.starts_page
    drawn = drawing.draw(picture, "svg", "").decode()
    assert all(row[0].text.split()[0] in drawn for row in table.table.rows)
    for table in (table for section in rest for table in blocks(section, ReportTable)):
        assert {len(row) for row in table.table.rows} - {1} == {len(table.widths)}
        assert len(table.widths) <= 8


def test_the_stress_tests_agree_with_the_verdicts_and_say_what_they_assume(halibut):
    subject = subject_of(halibut, "rules=1,3&om=base,lowrec,lorM,flatF")
    (table,) = blocks(report_document(subject, ["stress-tests"]).sections[1], ReportTable)
    rows = {row[1].about[-1]: row for row in table.table.rows}
    held = [sum(rows[om][at].text.startswith("✓") for om in ("lowrec", "lorM")) for at in (1, 2)]
    assert held == list(Results(subject.evaluation).verdicts().stress_tests_held)
    assert held[0] < held[1]
    assert rows["lowrec"][0].detail == halibut.oms["lowrec"].assumes
    assert "not validated" in rows["flatF"][0].text
    assert "not counted" in rows["flatF"][0].text


@pytest.mark.parametrize(
    ("name", "proxy", "said"), [("halibut-2023", "f0.1", "F0.1"), ("cod-3m", "f40spr", "F40%SPR")]
)
def test_it_says_what_msy_stands_for(name, proxy, said):
    subject = subject_of(load_case(name), "rules=0&om=base")
    first, section, *_rest = report_document(subject, ["summary", "msy"]).sections
    point = Results(subject.evaluation).reference_points().set_index("proxy").loc[proxy]
    (row,) = blocks(section, ReportTable)[0].table.rows
    expected = [said, f"{point.fbar:.3g}", f"{point['yield']:,.0f}", f"{point.exploitable_biomass:,.0f}"]
    assert [cell.text for cell in row[1:5]] == expected
    assert f"{said} is used in place of FMSY" in words(section)
    assert said in blocks(first, ReportTable)[0].table.notes[0]


def test_a_rule_is_told_by_its_differences_only_when_nothing_else_differs(halibut):
    query = "om=base&rules=0,3,6,7&rule.6=combined&set.6.min_tac=9000&rule.7=combined&set.7.max_tac=9000"
    section = report_document(subject_of(halibut, query), ["rules"]).sections[1]
    _intro, _first, adopted, floored, capped = (
        paragraph.text for paragraph in blocks(section, Paragraph) if paragraph.kind == "body"
    )
    assert adopted.startswith("The same as “Combined rule”")
    assert "3.7%" in adopted
    assert "trend" not in adopted
    assert "The same" not in floored + capped
    assert "never below" not in capped
    assert words(section).count(halibut.cmps["combined"].note) == 1


@pytest.mark.parametrize("sections", [SECTIONS, ["inputs"]])
def test_a_warning_is_on_the_first_page_and_said_once(halibut, sections):
    warning = "case.toml: the survey's last value is ten times the one before."
    subject = subject_of(
        halibut.replace(diagnostics=[stored_text("example", "warning", warning)]),
        "rules=0,4&set.4.catch=90000&om=base,lowrec",
    )
    first, *rest = report_document(subject, sections).sections
    assert warning in words(first)
    assert halibut.notice in words(first)
    assert "Judged on" in words(first)
    later = " ".join(map(words, rest))
    assert warning not in later
    assert later.count("could not be caught in some year") == 1


def test_a_what_if_is_stated_beside_the_unchanged_result_and_its_study_repeats_it(halibut):
    plain = "rules=0,2&om=base,lowrec&name.2=Mine"
    subject = subject_of(halibut, f"{plain}&if.m=0.2&if.survey_lost=can_autumn_2j3k&if.interval=3")
    first, *_rest, last = report_document(subject, ["summary", "study"]).sections
    unchanged = report_document(subject_of(halibut, plain), ["summary"]).sections[0]
    now, before = (blocks(section, ReportTable)[0].table.rows[0][3] for section in (first, unchanged))
    assert "M is 0.2" in words(first)
    assert "every 3 years" in words(first)
    assert now.detail == f"was {before.text}"
    assert now.text != before.text

    study = parse_study_file(last.blocks[-1].text.encode(), "").study
    expected = Results(subject.evaluation).performance().value
    for plan in (Plan(halibut, study), read_link(halibut, study_keys(halibut, study)).plan):
        assert Results(Evaluation(plan)).performance().value.equals(expected)
        assert [candidate.name for candidate in plan.candidates] == ["Combined rule", "Mine"]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".html", ".docx"])
def test_a_whole_report_keeps_names_as_text(halibut, tmp_path, suffix):
    changes = [{"target": "recruitment", "factor": 0.5}]
    study = Study(
        oms=["base", "lowrec"], cmps=[Cmp(preset="slope", name=MARKUP)], replicates=20, what_if=changes
    )
    results = run_study(halibut.replace(stock_name=MARKUP), study)
    write_report(results, file := tmp_path / f"r{suffix}")
    text = text_of(file)
    assert f"{results.verdicts().catch[0]:,.0f} t" in text
    assert "What if Recruitment × 0.5" in text
    assert text.count(MARKUP) > 5
    assert date.today().isoformat() in text
    assert __version__ in text
    # The summary has no heading, and this case has no fit.
    assert {name for name, topic in SECTIONS.items() if topic.title not in text} == {"summary", "fit"}
    if suffix == ".html":
        page = lxml.html.fromstring(source := file.read_text("utf-8"))
        assert not page.xpath("//img | //script | //link")
        assert "://" not in source
        assert "<" not in page.head.find("style").text
        assert "counter(pages)" in page.head.find("style").text
        assert len(page.xpath("//figure//svg")) == 5
        assert len(ids := page.xpath("//@id")) == len(set(ids))
    else:
        word = docx.Document(file)
        assert len(word.inline_shapes) == 5
        assert word.sections[0].footer._element.xpath("//w:fldSimple/@w:instr") == ["PAGE", "NUMPAGES"]
        repeated = [table._tbl.xpath("w:tr[w:trPr/w:tblHeader]") for table in word.tables]
        assert {len(rows) for rows in repeated} == {2}
        assert "Low recruitment" in [table.cell(0, 0).text for table in word.tables]


def test_letters_that_a_file_or_a_font_cannot_hold_do_not_stop_a_report(halibut):
    case = halibut.replace(notice="a\x0bb")
    subject = subject_of(case, "rules=0&om=base&name.0=鱈")
    with issued() as warnings:
        word = docx.Document(io.BytesIO(report_file(subject, "docx", ["summary"])))
    assert set(codes(warnings)) == {"letters-not-in-font"}
    assert "鱈" in word.tables[0].cell(2, 0).text


def test_sections_are_chosen_on_the_command_line(capsys, tmp_path):
    file = tmp_path / "r.docx"
    assert (
        mse(capsys, "report", *SMALL, "--sections", "study, msy", "--sections", "rules", "--out", file)[0]
        == 0
    )
    headings = [
        paragraph.text for paragraph in docx.Document(file).paragraphs if paragraph.style.name == "Heading 1"
    ]
    assert headings == ["The rules in words", "What “MSY” stands for", "How to repeat this (Annex A)"]


@pytest.mark.parametrize(("sections", "message"), [("rule", "Did you mean 'rules'"), (",", "at least one")])
def test_a_wrong_section_is_refused_before_anything_is_run(capsys, tmp_path, simulations, sections, message):
    status, _, error = mse(capsys, "report", *SMALL, "--sections", sections, "--out", tmp_path / "r.html")
    assert status == 2
    assert message in error
    assert not simulations


def test_a_word_report_replaces_only_one_that_nobody_has_edited(halibut, tmp_path):
    results, file = run_study(halibut, Study(replicates=5)), tmp_path / "r.DOCX"
    write_report(results, file, sections="msy")
    write_report(results, file, sections=["rules"])
    edited = docx.Document(file)
    assert "The rules in words" in [paragraph.text for paragraph in edited.paragraphs]
    edited.core_properties.last_modified_by = "The chair"
    for write in (
        edited.save,
        docx.Document().save,
        lambda path: path.write_text("<!DOCTYPE html>"),
        lambda path: zipfile.ZipFile(path, "w").close(),
    ):
        write(file)
        before = file.read_bytes()
        with pytest.raises(InputError, match="left as it is"):
            write_report(results, file, sections="msy")
        assert file.read_bytes() == before
    with pytest.warns(InputWarning, match="r.pdf is written as HTML"):
        write_report(results, tmp_path / "r.pdf", sections="msy")


def test_a_chart_is_drawn_to_its_scale_and_alike_on_every_thread():
    trace = style.line([0, 5, 10], [0, 1, 4], "", style.Pen("#123456"))
    figure = style.figure([trace], style.axis(range=[0, 10]), style.axis(range=[0, 4], tickformat=".0%"))
    picture = Picture("", [Chart("c", "", figure)], 40)
    with ThreadPoolExecutor(3) as pool:
        (svg,) = set(pool.map(lambda _: drawing.draw(picture, "svg", "").decode(), range(3)))
    (path,) = re.findall(r'<path d="([^"]*)"[^>]*#123456', svg)
    x0, y0, x1, y1, x2, y2 = map(float, re.findall(r"[\d.]+", path))
    assert ((x1 - x0) / (x2 - x0), (y0 - y1) / (y0 - y2)) == pytest.approx((0.5, 0.25))
    assert ">400%<" in svg


class HalfOfTheLastTac:
    def advise(self, data, previous_tac):
        return previous_tac / 2


def test_a_study_with_a_rule_object_has_a_report_but_no_study_file(halibut):
    report = ReportInputs(Evaluation(Plan(halibut, Study(cmps=[HalfOfTheLastTac()], replicates=5))))
    last = report_document(report, SECTIONS).sections[-1]
    assert [block.kind for block in last.blocks] == ["body"]


def test_the_workbook_states_the_what_if(halibut):
    results = run_study(halibut, Study(replicates=2, what_if_values={"max_tac": 9000}))
    about = openpyxl.load_workbook(io.BytesIO(excel_workbook(results)), read_only=True)["about"]
    assert "9,000" in dict(about.values)["What-if"]
