"""The server is killed under an open page."""

import pytest
from playwright.sync_api import expect

from mse_core.formats.archives import write_zip

from ..assessment_files import taf
from ..helpers import CountingServer, wait_until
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
    page = visitor.open("/?cmp=counting&pin.1=slope&name.1=Kept").fill("Name for this CMP", "Mine").page
    page.evaluate("mse.change({replicates: 4800, 'set.pause': 0.7, 'set.mark': 7})")
    wait_until(lambda: server.batches(7))
    server.kill()
    restart(visitor)
    expect(page.get_by_text("of the 4,800 simulated futures")).to_be_visible()
    expect(page.locator(".verdict-name")).to_have_text(["Mine", "Kept"])

    before = visitor.choose("Management procedure (CMP)", "Target rule").row("Average catch")
    assert visitor.drag("gamma", 60).row("Average catch") != before and visitor.problems == ""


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
    assert visitor.open(f"/?case={first}").problems == "" and visitor.row("Average catch")
