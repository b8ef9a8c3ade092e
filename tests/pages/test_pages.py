"""Every page, for every case and every kind of rule, as the server sends it."""

import base64
import re
from urllib.parse import quote

import pytest

from mse_core import list_cases, load_case
from mse_core.study.library import library_ids
from tests.support.client import PAGE_NAMES, components, text_of

pytestmark = pytest.mark.slow

BAD_TEXT = re.compile(r"\b(nan|NaN|undefined|inf)\b|\{\w+\}")


def assert_sound(answer, place):
    classes = [div.get("className", "") for div in components(answer, "div")]
    assert "message problem" not in classes, (place, text_of(answer)[:500])
    assert not BAD_TEXT.search(text_of(answer)), place


def assert_every_page_is_sound(client, query, pages=PAGE_NAMES):
    for page in pages:
        if client.has_results(page):
            answer = client.results(page, query)
            assert_sound(answer, page)
            assert "content" in answer, page
    for name, form in client.forms(query).items():
        assert_sound(form, name)


@pytest.mark.parametrize("name", list_cases())
def test_every_page_opens(client, name):
    query = f"?v=2&case={name}&replicates=40" + ("&years=120" if name == "sardine" else "")
    assert_every_page_is_sound(client, query)
    assert load_case(name).notice in text_of(client.panel(query))


def test_every_page_and_the_report_open_with_all_the_rules_of_the_library(client):
    names = library_ids()
    slots = ",".join(map(str, range(len(names))))
    rules = "".join(f"&rule.{slot}={name}" for slot, name in enumerate(names))
    query = f"?v=2&replicates=20&om=base,lowrec&rules={slots}{rules}&view.show=ssb,assessed_ssb,fitted_msy"
    assert_every_page_is_sound(client, query, [page for page in PAGE_NAMES if page != "validation"])

    file = client.wait(client.start_task("report", f"{query}&form.file=report.html"))["report-file"]["data"]
    report = base64.b64decode(file["content"]).decode()
    for words in ("in steps", "PlanBsmooth", "shortcut assessment"):
        assert words in report


@pytest.mark.parametrize(
    ("typed", "factor"), [("0,5", "0.5"), ("50%", "0.5"), ("−30%", "0.7"), ("+20%", "1.2")]
)
def test_the_form_for_a_new_om_reads_a_change_as_it_is_typed(client, typed, factor):
    patch = client.edit("add-om", f"?v=2&om=base&form.om-factor-recruitment={quote(typed)}")
    assert patch["newom.own1"] == f"base;recruitment,{factor},2022,2044,"
