"""A program that was written for an earlier release keeps working.

Each release has a snapshot, interface.json, and a program.py in its folder of fixtures. Today's product may offer more.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import pytest

import mse_core as mse
from mse_core.cli import main

from .interface import flags_in
from .stored_files import RELEASES, folder_of

ROOT = Path(__file__).resolve().parents[2]
SNAPSHOTS = {each: json.loads((folder_of(each) / "interface.json").read_text("utf-8")) for each in RELEASES}
# These defaults made a search fail a setting that a run passes. docs/formats.md lists the correction.
CORRECTED_DEFAULTS = {name: {"each_om": "keyword_only=False"} for name in ("sweep", "find_best")}
pytestmark = pytest.mark.parametrize("release", RELEASES)


def python(folder, *arguments):
    """Runs Python in another process, so that no rule which it registers reaches the other tests."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("interface")
    python(folder, "-m", "tests.compatibility.interface", "today.json")
    return json.loads((folder / "today.json").read_text("utf-8"))


def broken_calls(name, old, new):
    """Lists the ways in which a call that suited the `old` signature could fail with the `new` one."""
    for argument, before in old.items():
        kind, _, default = before.partition("=")
        new_kind, _, new_default = new.get(argument, "").partition("=")
        if kind.startswith("var_"):
            if kind not in new.values():
                yield f"{name} no longer takes further arguments, as {argument}"
        elif new_kind not in (kind, "positional_or_keyword"):
            yield f"{name}: {argument} was {kind}, and is now {new_kind or 'missing'}"
        elif kind.startswith("positional") and list(old).index(argument) != list(new).index(argument):
            yield f"{name}: {argument} has moved"
        elif default and default != new_default:
            yield f"{name}: the default of {argument} was {default}, and is now {new_default or 'missing'}"
    for argument, now in new.items():
        if argument not in old and "=" not in now and not now.startswith("var_"):
            yield f"{name}: {argument} is new, and has no default"


@pytest.mark.slow
def test_every_public_name_takes_the_same_arguments(release, today):
    assert set(SNAPSHOTS[release]["names"]) - set(today["names"]) == set()
    broken = []
    for name, old in SNAPSHOTS[release]["signatures"].items():
        if options := SNAPSHOTS[release]["options"].get(name):
            # The function took these as **options. Each must still be a keyword.
            old = {argument: kind for argument, kind in old.items() if kind != "var_keyword"}
            old |= dict.fromkeys(options, "keyword_only")
        broken.extend(broken_calls(name, old | CORRECTED_DEFAULTS.get(name, {}), today["signatures"][name]))
    assert broken == []


@pytest.mark.slow
def test_every_object_has_its_attributes_and_methods(release, today):
    broken = []
    for thing, attributes in SNAPSHOTS[release]["attributes"].items():
        for name, old in attributes.items():
            new = today["attributes"][thing].get(name, "missing")
            if new == "missing" or (old is None) != (new is None):
                broken.append(f"{thing}.{name} is missing, or is no longer of the same kind")
            elif old is not None:
                broken.extend(broken_calls(f"{thing}.{name}", old, new))
    assert broken == []


@pytest.mark.slow
def test_every_command_has_its_flags(release, today):
    def pairs(description):
        return {(command, flag) for command, flags in description["commands"].items() for flag in flags}

    assert pairs(SNAPSHOTS[release]) - pairs(today) == set()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_option_is_still_accepted(release, tmp_path):
    options, template = SNAPSHOTS[release]["options"], tmp_path / "stock.xlsx"
    main(["import", "--template", str(template)])
    with pytest.raises(TypeError):  # so the calls below would fail if an option were unknown
        mse.import_stock(template, tmp_path / "refused", no_such_option=None)
    assert "base" in mse.import_stock(template, tmp_path / "stock", **options["import_stock"]).case.oms
    if "fit_stock" in options:
        assert mse.fit_stock(template, workers=1, **options["fit_stock"] | {"retrospective": 0}).converged
        case, study = mse.load_case(folder_of(release) / "from-xsa"), mse.Study(replicates=2, years=5)
        assert mse.run_full_loop(case, study, workers=1, **options["run_full_loop"]).full_loop.notna().any()


@pytest.mark.slow
def test_its_program_gives_the_same_values(release, tmp_path):
    python(tmp_path, folder_of(release) / "program.py")


@pytest.fixture(scope="module")
def dashboard_flags():
    return flags_in(python(ROOT, "app.py", "--help").split("\n\n")[0])


@pytest.mark.slow
def test_the_dashboard_has_its_flags(release, dashboard_flags):
    assert set(SNAPSHOTS[release]["dashboard_flags"]) - set(dashboard_flags) == set()


@pytest.fixture(scope="module")
def ask():
    """Starts the dashboard, and gives a function that sends it a request and returns the answer's text."""
    command = [sys.executable, "app.py", "--port", "0"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://[^/\s]+", server.stdout.readline())[0]

            def answer(path, body=None):
                content = body and json.dumps(body).encode()
                request = Request(address + path, content, {"Content-Type": "application/json"})
                with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
                    return response.read().decode()

            yield answer
        finally:
            server.terminate()


def page_at(ask, path):
    """Asks for the content of a page as the browser does, because every path gives the same outer page."""
    callback = next(
        each for each in json.loads(ask("/_dash-dependencies")) if "_pages_content" in each["output"]
    )
    outputs = [each.split(".") for each in callback["output"].strip(".").split("...")]
    body = {
        "output": callback["output"],
        "outputs": [{"id": id, "property": name} for id, name in outputs],
        "inputs": [
            each | {"value": path if each["property"] == "pathname" else ""} for each in callback["inputs"]
        ],
        "changedPropIds": [],
    }
    return json.loads(ask("/_dash-update-component", body))["response"]["_pages_content"]


@pytest.mark.slow
def test_every_page_is_at_its_address(release, ask):
    assert ask("/healthz")
    not_found = page_at(ask, "/no-such-page")
    assert page_at(ask, "/nor-this-one") == not_found
    assert [path for path in SNAPSHOTS[release]["routes"] if page_at(ask, path) == not_found] == []
