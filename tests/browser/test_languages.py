# ruff: noqa: E501  (the scripts are easier to read unwrapped)
import pytest
from playwright.sync_api import expect

from mse_core.languages import LANGUAGES
from tests.support.helpers import english_in

SMALL = "v=2&replicates=40&om=base,lowrec,flatF"
PHONE, PROJECTOR = {"width": 360, "height": 740}, {"width": 1024, "height": 768}
PLUGIN_RULE = "Counting rule"  # the test server offers it, and a plugin has no translations
MANAGERS_PAGES = ("", "performance", "trade-offs", "one-future", "export", "projections", "present")
# All the text that is shown, or read by a screen reader, including that of closed sections.
_WORDS = """() => {
    const parts = [...document.querySelectorAll('.shell *, #tour *')].filter((part) => !part.closest('style'));
    const texts = parts.flatMap((part) => [...part.childNodes].filter((node) => node.nodeType === 3).map((node) => node.data));
    const hidden = parts.flatMap((part) => [part.title, part.ariaLabel, part.placeholder, part.dataset.number && part.value]);
    return [document.title, ...texts, ...hidden].filter(Boolean).join(' | ');
}"""
_CLIPPED = """() => [...document.querySelectorAll('.shell :is(button, a, summary, th, td, label, .control-label, .slider-name, input:not([type=range]))')]
    .filter((part) => part.checkVisibility() && part.clientWidth > 1 && !part.closest('.scrolling, .skip, .rule-choice'))
    .filter((part) => part.scrollWidth > part.clientWidth + 1 || part.getBoundingClientRect().right > innerWidth + 1)
    .map((part) => part.value || part.textContent)"""


def in_language(visitor, language):
    """Set the language that the browser asks for."""
    visitor.page.set_extra_http_headers({"Accept-Language": language})
    return visitor


def language_of(visitor):
    return visitor.page.locator("html").get_attribute("lang")


def choose(visitor, name):
    visitor.page.locator(".menu:has([data-language]) summary").click()
    with visitor.page.expect_navigation(wait_until="load"):
        visitor.page.get_by_role("button", name=name).click()
    expect(visitor.settle().page.locator("[data-language][aria-pressed=true]")).to_contain_text(name)
    return visitor


def test_the_link_wins_over_the_choice_and_the_choice_over_the_browser(visitor):
    in_language(visitor, "pt-BR").load(f"/?{SMALL}")
    assert language_of(visitor) == "pt"
    assert "critérios principais" in visitor.sentence
    link = visitor.page.url
    expect(visitor.page.locator(".menu:has([data-language])")).to_contain_text("falante nativo")
    assert "critères principaux" in choose(visitor, "Français").sentence
    assert visitor.page.url == link
    assert language_of(visitor.load(f"/export?{SMALL}")) == "fr"

    assert "criterios principales" in visitor.open(f"/?{SMALL}&lang=es").sentence
    visitor.choose("Caso", "Fletán negro, 2020").press("Empezar de nuevo")
    assert visitor.keys == {"lang": "es", "case": "halibut-2020"}
    assert visitor.problems == ""
    assert "primary criterion" in choose(visitor, "English").sentence
    assert "lang" not in visitor.keys
    visitor.context.clear_cookies()
    assert language_of(in_language(visitor, "ja-JP").load(f"/?{SMALL}")) == "en"


def test_numbers_are_typed_in_the_language_and_links_and_files_stay_as_they_were(visitor):
    files = []
    for language, gamma, cap, cap_label, study in (
        ("en", "0.25", "17,500", "TAC has a cap of", "Study"),
        ("es", "0,25", "17.500", "TAC máximo", "Estudio"),
    ):
        in_language(visitor, language).load(f"/export?{SMALL}").type("gamma", gamma)
        expect(visitor.box("gamma")).to_have_value(gamma)
        visitor.page.locator(".opens-what-if").click()
        visitor.fill(cap_label, cap)
        files.append([visitor.keys])
        with visitor.page.expect_download() as download:
            visitor.press(study)
        files[-1] += [download.value.suggested_filename, download.value.path().read_bytes()]
    assert files[0] == files[1]
    assert files[0][0]["if.max_tac"] == "17500"
    assert files[0][0]["set.0.gamma"] == "0.25"

    visitor.page.locator('.panel-tab[data-panel="rules"]').click()
    expect(visitor.type("gamma", "7").block("gamma")).to_contain_text("debe ser un número de 0 a 1")
    assert "," in visitor.drag("gamma", 20).box("gamma").input_value()


def test_a_new_criterions_numbers_mean_the_same_in_every_language(visitor):
    in_language(visitor, "es").load(f"/performance?{SMALL}&form.variable=catch&form.level=none")
    page = visitor.page
    page.get_by_text("Cambiar o añadir criterios").click()
    page.get_by_role("textbox", name="Umbral", exact=True).fill("1.250")
    visitor.press("Añadir criterio")
    expect(page.locator("#criteria-form")).to_contain_text("puede significar 1.250 o 1,25")
    assert "criterion.own1" not in visitor.keys

    visitor.fill("Probabilidad admitida (%)", "2,5")
    page.get_by_role("textbox", name="Umbral", exact=True).fill("15.000")
    visitor.press("Añadir criterio")
    assert (visitor.keys["form.threshold"], visitor.keys["form.probability"]) == ("15000", "0.025")
    assert visitor.keys["criterion.own1"] == "catch,2025,2044,below,15000,,0.025"


def test_a_scientists_page_is_wholly_in_english_beside_translated_controls(visitor):
    visitor.load(f"/procedures?{SMALL}&lang=fr")
    page = visitor.page.locator("#procedures-page")
    expect(page).to_have_attribute("lang", "en")
    expect(page).to_contain_text("Combined rule")
    expect(page).to_contain_text("n’existe qu’en anglais")
    expect(page).not_to_contain_text("Règle")
    expect(visitor.page.locator("#rule-list")).to_contain_text("Règle combinée")


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_a_managers_pages_have_no_english_and_nothing_clipped(visitor, language):
    faults = {}
    in_language(visitor, language).load(f"/export?{SMALL}&rules=0,3,5&if.recruitment=-0.25&view.cell=0:base")
    sizes = [PHONE, PROJECTOR]
    visitor.resize(PROJECTOR)
    for path in MANAGERS_PAGES:
        visitor.page.evaluate("path => window.mse.goTo(path)", f"/{path}")
        faults[path] = english_in(visitor.settle().page.evaluate(_WORDS).replace(PLUGIN_RULE, ""))
        # Each page starts at the size at which the last one ended, which saves a redraw.
        sizes.reverse()
        for size in sizes:
            faults[path, size["width"]] = visitor.resize(size).overflows + visitor.page.evaluate(_CLIPPED)
    for path in ("/performance", "/present", "/"):
        visitor.open(f"{path}?v=2&replicates=40&rules=0,1")
        for size in (PROJECTOR, {"width": 1366, "height": 768}, PHONE)[: 2 if path == "/performance" else 3]:
            faults["every OM", path, size["width"]] = visitor.resize(size).overflows
    for panel in (".opens-panel", ".opens-what-if"):
        visitor.page.locator(panel).click()
        faults[panel] = visitor.settle().page.evaluate(_CLIPPED)
    assert not (wrong := {place: found for place, found in faults.items() if found}), str(wrong)
