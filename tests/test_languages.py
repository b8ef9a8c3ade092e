"""The translations, and how numbers are typed in each language."""

import html
import io
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import docx
import pytest

from mse_core import (
    InputError,
    Study,
    import_stock,
    languages,
    list_cases,
    load_case,
    run_study,
    write_report,
)
from mse_core.cli import main
from mse_core.errors import InputWarning
from mse_core.formats.links import read_link
from mse_core.formats.studies import case_digest
from mse_core.formats.tables.template import template_workbook
from mse_core.languages import LANGUAGES, catalogue_of, forms, keeps_placeholders, using_language
from mse_core.model.case_words import texts_of, translated
from mse_core.study.candidates import presets_of
from mse_core.study.cmp_summary import cmp_summaries
from mse_core.study.evaluation import Evaluation
from mse_core.text.headline import headline
from mse_core.text.rule_words import rule_in_words
from mse_core.typed_numbers import NumberBox
from mse_core.wording import case_text, clauses, labelled, ngettext
from tests.conftest import ROOT
from tests.support.diagnostics import refused
from tests.support.helpers import english_in
from translation.messages import all_messages

OTHERS = LANGUAGES[1:]
each_language = pytest.mark.parametrize("language", OTHERS)


@pytest.fixture(scope="module")
def messages():
    return [entry for entry in all_messages() if entry.id]


def test_the_three_languages_are_offered():
    assert {"en", "es", "fr", "pt"} <= set(LANGUAGES)


@each_language
@pytest.mark.slow
def test_every_message_is_translated_and_none_is_left_over(messages, language):
    entries = {(entry.id, entry.context): entry for entry in catalogue_of(language) if entry.id}
    assert entries.keys() == {(entry.id, entry.context) for entry in messages}, "run: make translations"
    assert [entry.id for entry in entries.values() if entry.fuzzy or not all(forms(entry.string))] == []


@each_language
def test_a_translation_has_the_placeholders_of_its_message(language):
    assert [entry.id for entry in catalogue_of(language) if entry.id and not keeps_placeholders(entry)] == []


@pytest.mark.parametrize("mistake", ["{captura}", "{catch", "{catch:d}", "{catch} {0}", "nada"])
def test_a_translation_with_a_mistake_in_a_placeholder_is_named_and_not_used(
    mistake, monkeypatch, tmp_path, caplog
):
    entries = f'msgid "Take {{catch}}"\nmsgstr "{mistake}"\n\nmsgid "Stock"\nmsgstr "Bestand"\n'
    (tmp_path / "de.po").write_text(entries, "utf-8")
    monkeypatch.setattr(languages, "FOLDER", tmp_path)
    assert [entry.id for entry in languages.usable_catalogue.__wrapped__("de") if entry.id] == ["Stock"]
    assert "de.po: the translation of 'Take {catch}'" in caplog.text


@each_language
def test_a_translation_has_the_figures_of_its_message(language):
    def figures(text):
        return sorted(re.findall(r"\d+", text))

    entries = (entry for entry in catalogue_of(language) if entry.id and not entry.pluralizable)
    in_words = ("Not printed. For both OMs", "Weights at age shift")  # decades, which Spanish spells out
    assert [
        e.id for e in entries if figures(e.id) != figures(e.string) and not e.id.startswith(in_words)
    ] == []


@pytest.mark.parametrize(("language", "expected"), [("en", "P1: a; b"), ("fr", "P1\u00a0: a\u202f; b")])
def test_punctuation_follows_the_language(language, expected):
    with using_language(language):
        assert labelled("P1", clauses(["a", "b"])) == expected


def test_plurals_follow_the_language():
    def rules(count):
        message = ("{case}, with {count} rule. {scope}", "{case}, with {count} rules. {scope}")
        return ngettext(*message, count, case="", scope="").split()[-1]

    with using_language("fr"):
        assert list(map(rules, (0, 1, 2))) == ["règle.", "règle.", "règles."]
    with using_language("es"):
        assert list(map(rules, (0, 1, 2))) == ["reglas.", "regla.", "reglas."]


@pytest.mark.parametrize(
    ("language", "typed", "value"),
    [
        ("en", "20,000", 20000),
        ("en", "20.000", None),
        ("es", "20.000", 20000),
        ("es", "20,000", None),
        ("es", "1.025", None),
        ("pt", "1.250,5", 1250.5),
        ("fr", "20 000", 20000),
        ("fr", "20.000", None),
        ("fr", "20,000", None),
        ("fr", "0,125", 0.125),
        ("es", "0.125", 0.125),
    ],
)
def test_a_typed_number_is_read_as_the_language_writes_it_or_else_queried(language, typed, value):
    with using_language(language):
        if value is None:
            with refused("ambiguous-number", re.sub(r"\D", "", typed)):
                NumberBox("Cap", 0, 1e9).read(typed)
        else:
            assert NumberBox("Cap", 0, 1e9).read(typed) == value


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("value", [0, 0.05, -0.0056, 12.5, 9999, 15156, 1234567.5])
def test_what_a_box_shows_reads_back(language, value):
    box = NumberBox("Any")
    with using_language(language):
        assert box.read(box.show(value)) == value


def sentence(case, language, **keys):
    with using_language(language):
        link = read_link(translated(case), {"v": "2", "replicates": "100", "om": "base,lowrec"} | keys)
        assert link.problems == ()
        found = cmp_summaries(evaluation := Evaluation(link.plan))
        return headline(evaluation, found, found[0])


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"if.recruitment": "-0.3", "off": "survey"},
        {"newom.mine": "base;catch,1.2,2025,2030,", "om": "mine"},
    ],
)
def test_languages_share_their_runs_and_their_figures(halibut, simulations, keys):
    english = sentence(halibut, "en", **keys)
    runs = len(simulations)
    for language in OTHERS:
        assert re.findall(r"\d", sentence(halibut, language, **keys)) == re.findall(r"\d", english)
    assert len(simulations) == runs > 0


def test_threads_speak_their_own_languages_at_once(halibut):
    alone = [sentence(halibut, language) for language in LANGUAGES]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda language: sentence(halibut, language), LANGUAGES * 4))
    assert together == alone * 4
    assert len(set(alone)) == len(LANGUAGES)


@each_language
@pytest.mark.parametrize("name", list_cases())
def test_every_rule_of_every_case_is_told_in_the_language(name, language):
    with using_language(language):
        case = translated(load_case(name))
        told = []
        for preset, about in presets_of(case).items():
            plan = read_link(case, {"v": "2", "rules": "0", "rule.0": preset, "if.m": "0.3"}).plan
            told += [about.name, about.note, about.scaling, *rule_in_words(plan, plan.only_candidate)]
    assert english_in(" ".join(told)) == []


@each_language
def test_a_mistake_in_a_link_is_told_in_the_language(halibut, language):
    mistakes = {"om": "base,lowrek", "set.0.gamma": "7", "years": "2", "replicates": "many", "colour": "red"}
    with using_language(language):
        problems = list(
            map(str, read_link(translated(halibut), {"v": "2", "lang": "tlh", **mistakes}).problems)
        )
    without_ids = " ".join(re.sub(r"^\S+: |(\w+, ){3,}.*", "", text) for text in problems)
    assert len(problems) == 6
    assert english_in(without_ids) == []


def test_a_link_with_only_a_language_is_the_usual_study(halibut):
    link = read_link(halibut, {"lang": "es"})
    assert (link.plan.study, link.problems) == (read_link(halibut, {}).plan.study, ())


def words_of(page):
    body = re.sub(r"<(style|pre)\b.*?</\1>", "", page, flags=re.DOTALL)
    return html.unescape(re.sub(r"<[^>]*>", " ", body))


def test_the_command_writes_a_word_report_in_french_and_refuses_an_unknown_language(tmp_path, capsys):
    arguments = [
        "report",
        "cod-3m",
        "--replicates",
        "50",
        "--sections",
        "main",
        "--out",
        str(tmp_path / "r.docx"),
    ]
    assert main([*arguments, "--lang", "fr"]) == 0
    file = docx.Document(io.BytesIO((tmp_path / "r.docx").read_bytes()))
    text = " ".join(paragraph.text for paragraph in file.paragraphs)
    assert "Morue, OPANO 3M" in text
    assert "locuteur natif" in text
    assert file.core_properties.language == "fr"
    assert main([*arguments, "--lang", "tlh"]) == 2
    assert "Allowed: en, es" in capsys.readouterr().err


@pytest.fixture
def own_case(tmp_path):
    def with_translations(entries, from_scratch=False):
        folder = shutil.copytree(ROOT / "mse_core/cases/halibut-2017", tmp_path / "own", dirs_exist_ok=True)
        text = (folder / "case.toml").read_text("utf-8").replace('"XSA assessment"', '"Our view"')
        text = text.replace('"SCAA assessment"', '"Overview"')
        text = re.sub(r"(?m)^(summary|notice) = .{20,}", r'\1 = "Ours."', text) if from_scratch else text
        (folder / "case.toml").write_text(f"{text}\n{entries}", "utf-8")
        return load_case(folder)

    return with_translations


def test_a_case_carries_its_own_translations_and_the_rest_stays_as_typed(own_case):
    plain = own_case("")
    case = own_case('[translations.es]\n"Our view" = "Nuestra visión"\n"No fishing" = "Veda"\n')
    names = {}
    for language in ("es", "fr"):
        with using_language(language):
            shown = translated(case)
            names[language] = [*(om.name for om in shown.oms.values()), shown.cmps["no_fishing"].name]
    assert names == {
        "es": ["Nuestra visión", "Overview", "Veda"],
        "fr": ["Our view", "Overview", "Sans pêche"],
    }
    assert case_digest(case) == case_digest(plain)
    with using_language("fr"):
        assert translated(own_case("", from_scratch=True)).cmps["no_fishing"].name == "No fishing"


@pytest.mark.parametrize(
    ("entries", "warning"),
    [
        ('[translations.es]\n"Our vew" = "x"', "no text 'Our vew'"),
        ('[translations.spanish]\n"Our view" = "x"', "Unknown language 'spanish'"),
        ('[translations.es]\n"Average catch, {first}–{last}" = "Captura, {primero}"', "different years"),
    ],
)
def test_a_mistake_in_a_cases_translations_is_named(own_case, entries, warning):
    with pytest.warns(InputWarning, match=warning):
        own_case(entries)


def test_a_translated_name_that_could_not_be_a_name_is_refused(own_case):
    with pytest.raises(InputError, match="es: 'Our view' is a name"):
        own_case(f'[translations.es]\n"Our view" = "{"x" * 121}"')


@each_language
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*no Blim is stated")
def test_the_report_is_in_the_language_and_its_study_is_not(halibut, language, tmp_path):
    what_if = [{"target": "recruitment", "factor": 0.5}]
    study = Study(
        oms=["base", "flatF"], replicates=20, what_if=what_if, noise_off=["survey"], criteria_set="ices"
    )
    results = run_study(halibut, study)
    write_report(results, tmp_path / "english.html", sections="study")
    write_report(results, tmp_path / "report.html", language=language)
    english, page = ((tmp_path / name).read_text("utf-8") for name in ("english.html", "report.html"))
    assert f'<html lang="{language}">' in page
    assert re.search(r"<pre.*</pre>", english, re.DOTALL)[0] in page
    assert english_in(words_of(page)) == []


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imported")
    (folder / "stock.xlsx").write_bytes(template_workbook())
    return import_stock([folder / "stock.xlsx"], folder / "case").case


@each_language
@pytest.mark.slow
def test_what_an_import_writes_is_translated_with_its_numbers(language, imported):
    with using_language(language):
        texts = texts_of(translated(imported).replace(inputs=(), statistics=imported.statistics))
        assert english_in(" ".join(map(case_text, texts))) == []
        assert "1,25" in case_text("Refitted: M has been 1.25 times as high all along.")
        assert case_text("M has been very many times as high all along.").startswith("M has been")


@pytest.mark.slow
def test_an_imported_case_reports_the_standard_statistics_with_no_limits(imported):
    table = run_study(imported, Study(replicates=20)).performance().set_index("statistic")
    standard = ["ices_prob1", "ices_prob2", "ices_prob3", "p_kobe_green", "depletion_end", "depletion_lowest"]
    standard += ["catch_short_term", "catch_medium_term", "catch_long_term"]
    assert table.value[[*standard, "catch_short", "catch_long", "tac_change"]].notna().all()
    assert table.limit[standard].isna().all()
