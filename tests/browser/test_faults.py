"""The server is killed under an open page, a tab leaves its work behind, or a case breaks."""

import pytest
from playwright.sync_api import expect

from mse_core import load_case
from mse_core.formats.archives import write_zip
from tests.pages.test_served_cases import copy_case, prepend
from tests.support.assessment_files import taf
from tests.support.server import CountingServer, Server, wait_until

from .conftest import Visitor
from .test_own_stock import upload


@pytest.fixture
def server(tmp_path):
    with CountingServer(tmp_path, "--prefix", "/mse") as server:
        yield server


@pytest.fixture
def visitor(browser, server):
    visitor = Visitor(browser, server)
    yield visitor
    visitor.errors[:] = [error for error in visitor.errors if "net::ERR_" not in error]
    visitor.leave()


def restart(visitor):
    notice = visitor.page.locator("#notice")
    expect(notice).to_contain_text("The server is not answering")
    visitor.server.start()
    expect(notice).to_contain_text("The server is back")
    visitor.settle()


def test_a_page_recovers_from_a_kill_in_mid_run(visitor, server):
    page = visitor.open("/?cmp=counting&pin.1=slope&name.1=Kept").fill("Name of this rule", "Mine").page
    page.evaluate("mse.change({replicates: 4800, 'set.0.pause': 0.7, 'set.0.mark': 7})")
    wait_until(lambda: server.batches(7))
    server.kill()
    restart(visitor)
    expect(page.get_by_text("of the 4,800 simulated futures")).to_be_visible()
    expect(page.locator(".summary tbody th")).to_have_text(["Mine", "Kept"])

    before = visitor.press("Remove Mine").row("Kept")
    assert visitor.drag("lambda_up", 60).row("Kept") != before and visitor.problems == ""


def test_a_search_that_was_killed_can_be_started_again(visitor, server):
    page = visitor.open("/tuning?replicates=5000&form.steps=40").page
    page.get_by_role("button", name="Sweep", exact=True).click()
    page.wait_for_function("() => document.querySelector('#sweep-progress').value > 0")
    server.kill()
    restart(visitor)
    visitor.fill("Steps each way", 2).press("Sweep")
    expect(page.locator("#sweep-result .main-svg").first).to_be_visible()


def test_nothing_saved_is_lost_by_a_kill_in_mid_import(visitor, server):
    page = upload(visitor.open("/your-stock"), "stock-upload", "hake.zip", write_zip(taf())).page
    first = visitor.press("Create the case").keys["case"]
    upload(visitor, "stock-upload", "ling.zip", write_zip(taf())).fill("Name of the stock", "Ling")
    with page.expect_request(lambda request: "create-case" in (request.post_data or "")):
        page.get_by_role("button", name="Create the case").click()
    server.kill()
    restart(visitor)
    expect(page.get_by_text("Ling is now the case on every page.")).to_be_visible()
    assert visitor.open(f"/?case={first}").problems == "" and visitor.row("No fishing")


SLOW = "?cmp=counting&replicates=20000&om=base,lowrec,highM,senM,lorM,flatF&set.pause=0.2"  # 78 batches
WORK = {
    "/performance": None,
    "/tuning": "Tune",
    "/export": "CSV tables",
}


def start_slow_work(visitor, path, mark):
    page = visitor.page
    page.goto(f"{visitor.server.url}{path}{SLOW}&set.mark={mark}&form.tune=pause")
    if WORK[path]:
        page.get_by_role("button", name=WORK[path], exact=True).click()
    wait_until(lambda: page.wait_for_timeout(20) or visitor.server.batches(mark))
    return page


def has_stopped(server, mark):
    # Twice, because the batch that was under way may finish.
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

    page = start_slow_work(visitor, "/tuning", 2)
    page.evaluate("""() => {
        Object.defineProperties(document, {hidden: {value: true}, visibilityState: {value: "hidden"}});
        document.dispatchEvent(new Event("visibilitychange", {bubbles: true}));
    }""")
    assert server.is_working_on(2) and server.is_working_on(2)
    page.close()
    assert has_stopped(server, 2)


def test_a_broken_case_says_so_and_another_can_be_chosen(browser, tmp_path):
    folder = copy_case(tmp_path / "ours")
    with Server(tmp_path, "--case", str(folder)) as server:
        visitor = Visitor(browser, server).open("/?case=halibut-2023")
        prepend(folder / "case.toml", "sd = 0,3")
        page = visitor.page
        page.evaluate("mse.change({case: 'ours'})")
        expect(page.locator("#overview-problems")).to_contain_text("The case ours has a fault. case.toml")
        expect(page.locator(".graph")).to_have_count(0)
        expect(visitor.chosen("Case")).to_have_text("ours (cannot be read)")
        assert (
            visitor.choose("Case", load_case("halibut-2020").title).row("No fishing") and not visitor.problems
        )
        visitor.leave()
