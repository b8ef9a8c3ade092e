"""A study that is saved and opened again is the study that was on the screen."""

import zipfile

import pytest
from playwright.sync_api import expect

from mse_core import __version__

pytestmark = pytest.mark.slow
SMALL = "/?v=2&replicates=40&om=base&rules=0,2"


def open_study(visitor, text):
    visitor.open("/export?v=2&case=cod-3m&replicates=5").upload("study-upload", "run.toml", text.encode())
    visitor.page.wait_for_url("**case=halibut-2023**")
    return visitor.settle()


def what_if_box(visitor, label):
    box = visitor.page.get_by_role("checkbox", name=label)
    if not box.is_visible():
        visitor.page.get_by_role("button", name="What if…").first.click()
    return box


def results(visitor):
    return visitor.row("Combined rule"), visitor.small_print("Combined rule")


@pytest.mark.parametrize("label", ["Natural mortality, M, is", "TAC has a cap of"])
def test_a_what_if_reopens_ticked_and_can_be_cleared(visitor, tmp_path, label):
    without = results(visitor.open(SMALL))
    what_if_box(visitor, label).click()
    expect(visitor.page.locator("#what-if-line")).to_be_visible()
    with_what_if = results(visitor.settle())
    assert with_what_if != without

    file = visitor.go_to("Report").download("Study", tmp_path)
    open_study(visitor, file.read_text("utf-8")).go_to("Overview")
    expect(what_if_box(visitor, label)).to_have_attribute("aria-checked", "true")
    assert results(visitor) == with_what_if
    assert results(visitor.press("Clear the what-if")) == without


def test_a_run_of_another_version_or_a_changed_case_opens_with_a_warning(visitor, tmp_path):
    tables = visitor.open(SMALL).go_to("Report").download("CSV tables", tmp_path)
    text = zipfile.ZipFile(tables).read("run.toml").decode()
    message = visitor.page.locator("#study-upload-message")
    open_study(visitor, text)
    expect(message).to_have_text("")

    open_study(visitor, text.replace(__version__, "0.9").replace('case_digest = "', 'case_digest = "0'))
    expect(message.locator(".warning p")).to_have_count(2)
    expect(message).to_contain_text("0.9")
    expect(message).to_contain_text("halibut-2023")
