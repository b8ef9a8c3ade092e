"""The server is killed under an open page, a tab leaves its work behind, or a case breaks."""

import shutil

import pytest
from playwright.sync_api import expect

from mse_core import list_cases, load_case
from mse_core.formats.archives import write_zip
from tests.support.assessment_files import taf
from tests.support.server import copy_case, prepend, wait_until

HALIBUT = "case=halibut-2023"


@pytest.fixture
def server(spare_server):
    yield spare_server
    copy_case(spare_server.folder / "ours")
    if spare_server.process.poll() is not None:
        spare_server.start()


@pytest.fixture
def visitor(tab, server):
    yield tab.begin_test(server)
    tab.errors[:] = [error for error in tab.errors if "net::ERR_" not in error]
    tab.end_test()


def restart(visitor):
    notice = visitor.page.locator("#notice")
    expect(notice).to_contain_text("The server is not answering")
    visitor.server.start()
    expect(notice).to_contain_text("The server is back")
    visitor.settle()


def test_a_page_recovers_from_a_kill_in_mid_run(visitor, server):
    page = (
        visitor.open(f"/?{HALIBUT}&om=base&cmp=counting&pin.1=slope&name.1=Kept")
        .fill("Name of this rule", "Mine")
        .page
    )
    page.evaluate("mse.change({replicates: 3200, 'set.0.pause': 0.7, 'set.0.mark': 7})")
    wait_until(lambda: server.batches(7))
    server.kill()
    restart(visitor)
    expect(page.get_by_text("of the 3,200 simulated futures")).to_be_visible()
    expect(page.locator(".summary tbody th")).to_have_text(["Mine", "Kept"])

    before = visitor.press("Remove Mine").row("Kept")
    assert visitor.drag("lambda_up", 60).row("Kept") != before
    assert visitor.problems == ""


def test_a_search_that_was_killed_can_be_started_again(visitor, server):
    page = visitor.open(f"/tuning?{HALIBUT}&om=base&replicates=200&form.steps=40").page
    page.get_by_role("button", name="Sweep", exact=True).click()
    page.wait_for_function("() => document.querySelector('#sweep-progress').value > 0")
    server.kill()
    restart(visitor)
    visitor.fill("Steps each way", 2).press("Sweep").draw_charts()
    expect(page.locator("#sweep-result .main-svg").first).to_be_visible()


def test_a_saved_stock_survives_a_kill_in_mid_import_and_the_loss_of_the_cache(visitor, server):
    page = visitor.open("/your-stock").upload("stock-upload", "hake.zip", write_zip(taf())).page
    first = visitor.press("Create the case").keys["case"]
    visitor.upload("stock-upload", "ling.zip", write_zip(taf())).fill("Name of the stock", "Ling")
    with page.expect_request(lambda request: "create-case" in (request.post_data or "")):
        page.get_by_role("button", name="Create the case").click()
    server.kill()
    shutil.rmtree(server.folder / "cache")
    restart(visitor)
    expect(page.get_by_text("Ling is now the case on every page.")).to_be_visible()
    assert visitor.open(f"/?v=2&case={first}&om=base&replicates=20").problems == ""
    assert visitor.row("No fishing")

    # Another browser is not shown these stocks.
    page.evaluate("localStorage.clear()")
    cases = visitor.load("/your-stock").page.get_by_role("combobox", name="Case").locator("option")
    expect(cases).to_have_count(1 + len(list_cases()))


SLOW = f"?{HALIBUT}&cmp=counting&replicates=20000&om=base,lowrec,highM,senM,lorM,flatF&set.pause=0.2"  # 78 batches
WORK = {
    "/performance": None,
    "/tuning": "Tune",
    "/export": "CSV tables",
}


def start_slow_work(visitor, path, mark):
    page = visitor.page
    visitor.open("/your-stock").start_opening(f"{path}{SLOW}&set.mark={mark}&form.tune=pause")
    if WORK[path]:
        visitor.settle().page.get_by_role("button", name=WORK[path], exact=True).click()
    wait_until(lambda: visitor.server.batches(mark))
    return page


def has_stopped(server, mark):
    # It is checked twice, because a batch that had begun may still finish.
    stopped = not server.is_working_on(mark) or not server.is_working_on(mark)
    return stopped and server.batches(mark) < 78


def test_work_stops_when_its_tab_moves_to_another_page(visitor, server):
    for mark, path in enumerate(WORK, 1):
        start_slow_work(visitor, path, mark)
        assert server.is_working_on(mark)
        visitor.go_to("Your stock")
        assert has_stopped(server, mark), path


def test_work_stops_when_its_tab_reloads_or_closes_but_not_when_it_is_hidden(visitor, server):
    start_slow_work(visitor, "/export", 1).reload()
    assert has_stopped(server, 1)
    visitor.settle()

    page = start_slow_work(visitor, "/tuning", 2)
    page.evaluate("""() => {
        Object.defineProperties(document, {hidden: {value: true}, visibilityState: {value: "hidden"}});
        document.dispatchEvent(new Event("visibilitychange", {bubbles: true}));
    }""")
    assert server.is_working_on(2)
    assert server.is_working_on(2)
    page.close()
    assert has_stopped(server, 2)


def test_a_broken_case_says_so_and_another_can_be_chosen(visitor, server):
    page = visitor.open(f"/?{HALIBUT}&om=base&replicates=20").page
    prepend(server.folder / "ours/case.toml", "sd = 0,3")
    page.evaluate("mse.change({'*': null, case: 'ours'})")
    assert "broken-case" in visitor.settle().codes
    expect(page.locator("#overview-problems")).to_contain_text("case.toml")
    expect(page.locator(".graph")).to_have_count(0)
    expect(visitor.chosen("Case")).to_have_text("ours (cannot be read)")
    assert visitor.choose("Case", load_case("halibut-2020").title).row("No fishing")
    assert visitor.problems == ""


def test_broken_published_results_are_named_on_the_validation_page(visitor, server):
    prepend(server.folder / "ours/published/validation.toml", "[not toml")
    assert "published/validation.toml" in visitor.open("/validation?case=ours").problems
