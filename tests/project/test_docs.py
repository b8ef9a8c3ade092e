"""Runs the examples in README.md and docs/, page by page, in order, in an empty folder.

- A block whose first line is a file name, such as `# my_rule.py`, is saved under that name.
- Other python blocks are run, and share their variables within a page.
- In sh blocks, only the `mse` lines are run, as `on_this_machine` adapts them. They may read the
  checkout's files under mse_core/ and tests/.
- Every toml block must parse, and a saved one must load as a case or a study.
"""

import html
import io
import re
import shlex
import tomllib
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from unittest.mock import patch
from urllib.parse import unquote

import pandas as pd
import pytest

import mse_core
from mse_core.cli import COMMANDS, main
from mse_core.commands.options import load_plugins
from mse_core.estimation.stock_data import MAIN_TABLE_TYPES
from mse_core.formats.links import parse_query, read_link
from mse_core.formats.studies import parse_study_file
from mse_core.formats.tables.table_index import type_by_name
from mse_core.model.case import Case
from mse_core.model.fit import FitSet
from mse_core.procedures.registry import RULE_TYPES
from mse_core.study.candidates import own_parameters
from pages.widgets.markup import elements, tree
from pages.widgets.sliders import sliders
from tests.conftest import ROOT

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md"))]
SCIENTISTS, FORMATS, FITTING = "docs/scientists.md", "docs/formats.md", "docs/fitting.md"
PLUGINS, CASE_FOLDERS = "docs/plugins.md", "docs/case-folders.md"
CHEAP_CASE = "halibut-2017"
FEW_REPLICATES = 20
PYTHON = "docs/python.md"
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w/-]+\.(?:py|toml|csv))\n")


@dataclass
class ExampleResults:
    folder: Path
    variables: dict = field(default_factory=lambda: {"__name__": "__main__"})
    printed: dict = field(default_factory=dict)  # by subcommand

    def table(self, name):
        return pd.read_csv(self.folder / name)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def mse_lines(block):
    for line in block.replace("\\\n", " ").splitlines():
        if re.match(r"\s*(\.venv/bin/)?mse ", line):
            yield shlex.split(line, comments=True)[1:]


def on_this_machine(arguments):
    """Make a command cheap: use few replicates, this process for a cluster, and a small case for validation."""
    arguments = [str(ROOT / word) if word.startswith(("mse_core/", "tests/")) else word for word in arguments]
    if "--replicates" in arguments:
        arguments[arguments.index("--replicates") + 1] = str(FEW_REPLICATES)
    if "--scheduler" in arguments:
        at = arguments.index("--scheduler")
        return [*arguments[:at], "--workers", "1", *arguments[at + 2 :]]
    if arguments[0] == "validate" and set(arguments[1:]) <= {"all", *mse_core.list_cases()}:
        return ["validate", CHEAP_CASE]
    return arguments


def run_command(arguments):
    """Run `mse` and return its output. Rules that a plugin registers are removed afterwards."""
    output = io.StringIO()
    with patch.dict(RULE_TYPES), redirect_stdout(output), redirect_stderr(output):
        try:
            status = main(arguments)
        except SystemExit as stop:  # --help
            status = stop.code
    assert status == 0, f"mse {shlex.join(arguments)}\n{output.getvalue()}"
    return output.getvalue()


def save(path, block):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(block, encoding="utf-8")
    if path.name == "case.toml":
        mse_core.load_case(path.parent)
    elif path.suffix == ".toml":
        mse_core.load_study(path)
    elif path.suffix == ".py":
        with patch.dict(RULE_TYPES):
            exec(compile(block, path, "exec"), {"__name__": "__main__"})


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    @cache
    def run(page):
        ran = ExampleResults(tmp_path_factory.mktemp(Path(page).stem))
        with chdir(ran.folder), patch.dict(RULE_TYPES):
            for language, block in BLOCK.findall(text_of(page)):
                if named := FILE_NAME.match(block):
                    save(ran.folder / named[1], block)
                elif language == "python":
                    exec(compile(block, f"an example in {page}", "exec"), ran.variables)
                elif language == "toml":
                    tomllib.loads(block)
                elif language in ("sh", "bash"):
                    for arguments in mse_lines(block):
                        output = run_command(on_this_machine(arguments))
                        ran.printed[arguments[0]] = ran.printed.get(arguments[0], "") + output
                        if "--out" in arguments:
                            assert Path(arguments[arguments.index("--out") + 1]).exists()
        return ran

    return run


def has_examples(page):
    blocks = BLOCK.findall(text_of(page))
    return any(language in ("python", "toml") or any(mse_lines(block)) for language, block in blocks)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if has_examples(page)])
def test_the_examples_run(examples, page):
    examples(page)


@pytest.mark.slow
def test_every_command_has_an_example_and_every_public_name_is_listed(examples):
    assert {*examples(SCIENTISTS).printed, *examples(FITTING).printed} == set(COMMANDS)
    assert [name for name in mse_core.__all__ if f"`{name}`" not in text_of(PYTHON)] == []


def test_every_flag_in_the_manual_exists():
    offered = (
        "".join(run_command([command, "--help"]) for command in COMMANDS) + (ROOT / "app.py").read_text()
    )
    named = {flag for page in PAGES for flag in re.findall(r"`(--[a-z][\w-]+)", text_of(page))}
    assert named - set(re.findall(r"--[\w-]+", offered)) == {"--extra"}  # which is uv's


@pytest.mark.slow
def test_the_commands_give_what_the_page_says(examples):
    ran = examples(SCIENTISTS)
    pairs = set(ran.table("results/performance.csv").groupby(["om", "cmp"]).groups)
    assert pairs == {(om, cmp) for om in ("base", "lowrec") for cmp in ("combined", "target")}
    assert "Within tolerance" in ran.printed["validate"]
    achieved = re.search(r"gives b_end_over_bmsy = ([\d.]+)", ran.printed["tune"])[1]
    assert float(achieved) == pytest.approx(1, abs=0.01)
    assert ran.table("grid/sweep.csv").catch_long.nunique() == 9
    assert "15,709" in ran.printed["advice"]


@pytest.mark.slow
def test_the_report_stands_alone_and_holds_the_study_that_repeats_it(examples):
    report = (examples(SCIENTISTS).folder / "report.html").read_text(encoding="utf-8")
    markup = re.sub(r"(<script[^>]*>).*?</script>", r"\1", report, flags=re.DOTALL)
    assert not re.search(r"<(script|link|img)[^>]*\b(src|href)=\"(?!data:)", markup)
    assert all(f"<h2>{title}" in markup for title in ("Performance", "Projections", "Trade-offs", "Inputs"))
    embedded = html.unescape(re.search(r"<pre[^>]*>(# A study.*?)</pre>", markup, re.DOTALL)[1])
    stored = parse_study_file(embedded.encode(), "report")
    study = stored.study
    assert (stored.case, study.replicates) == ("halibut-2023", FEW_REPLICATES)
    assert [cmp.preset for cmp in study.cmps] == ["combined", "slope"]


@pytest.mark.slow
def test_the_notebook_example_gives_results_and_figures(examples):
    ran = examples(PYTHON)
    values = ran.variables["table"].set_index(["om", "statistic", "cmp"]).value
    assert values["base", "b_end_over_bmsy", "Cautious"] > values["base", "b_end_over_bmsy", "combined"]
    assert ran.variables["ssb"].shape == (24, 200)
    for figure in ("envelopes", "tradeoff", "kobe"):
        assert any("Cautious" in (trace.name or "") for trace in ran.variables[figure].data), figure
    assert mse_core.load_study(ran.folder / "cautious.toml")[1].cmps == ran.variables["study"].cmps
    assert ran.variables["best"].passes
    assert mse_core.load_case(ran.folder / "my-model").om("base").other_fleets[0].f == 0.02


@pytest.mark.slow
def test_the_plugin_sets_the_tac_by_its_own_formula(examples):
    ran = examples(PLUGINS)
    medians = ran.table("mine/envelopes.csv").set_index(["cmp", "variable", "year"]).p50["follow_index"]
    # The TAC for 2024 rests on the real surveys, so it is the same in every replicate.
    case = mse_core.load_case("halibut-2023")
    index = medians["combined_index", 2022] * case.monitoring.alpha
    assert medians["tac", 2024] == pytest.approx(15156 * index**0.1, rel=1e-5)


@pytest.mark.slow
def test_the_plugin_gets_sliders(examples, halibut):
    with patch.dict(RULE_TYPES):
        load_plugins([examples(PLUGINS).folder / "my_rule.py"])
        link = read_link(halibut, {"cmp": "follow_index", "set.gain": "0.4"})
        rows = tree(sliders(link, own_parameters(halibut, "follow_index").values()))
    assert [row[1]["data-parameter"] for row in rows] == ["gain", "window"]
    ranges = [item for item in elements(rows, "PlainInput") if item["attributes"].get("type") == "range"]
    assert [float(item["shown"]) for item in ranges] == [0.4, 3]
    limits = [[item["attributes"][key] for key in ("min", "max", "step")] for item in ranges]
    assert limits == [[0, 1, 0.01], [1, 10, 1]]


@pytest.mark.slow
def test_the_added_om_loses_recruits_in_its_years_only(examples):
    table = examples(SCIENTISTS).table("poor/envelopes.csv")
    recruits = table[table.variable == "recruits"].pivot(index="year", columns="om", values="p50")
    ratios = (recruits.poor / recruits.base)[[2024, 2025, 2032, 2033]]
    assert ratios.tolist() == pytest.approx([1, 0.4, 0.4, 1], rel=1e-4)


@pytest.mark.slow
def test_the_imported_stock_follows_its_options_and_runs(examples):
    ran = examples(SCIENTISTS)
    case = mse_core.load_case(ran.folder / "my-stock")
    assert case.oms["base"].recruitment.curve.kind == "beverton_holt"
    assert set(ran.table("my-results/performance.csv").om) == set(case.oms) > {"base"}
    assert "Nothing was written" in ran.printed["import"]


@pytest.mark.slow
def test_the_study_example_uses_every_field_and_the_small_case_runs(examples):
    ran = examples(FORMATS)
    study = mse_core.load_study(ran.folder / "study.toml")[1]
    assert study.model_fields_set == set(mse_core.Study.model_fields)
    assert "dip" in set(ran.table("results/pooled_performance.csv").statistic)
    assert "Chance that SSB halves" in (examples(CASE_FOLDERS).folder / "small.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.slow
def test_the_result_files_have_the_documented_columns(examples):
    ran = examples(FORMATS)
    rows = dict(
        re.findall(r"^\| `([\w.]+)` \|(.*)\|$", text_of(FORMATS).split("## Results")[1], re.MULTILINE)
    )
    assert {path.name for path in (ran.folder / "results").iterdir()} == set(rows) - {"sweep.csv"}
    for name in ("performance", "verdicts", "envelopes", "reference_points", "history", "shortfalls"):
        assert re.findall(r"`(.+?)`", rows[f"{name}.csv"]) == list(ran.table(f"results/{name}.csv"))


def test_every_key_of_a_case_is_documented():
    schema = Case.model_json_schema()
    of_a_fit = {"FitSet", *FitSet.model_json_schema()["$defs"]}  # which nobody writes by hand
    parts = [schema, *(part for name, part in schema["$defs"].items() if name not in of_a_fit)]
    keys = {key for part in parts for key in part.get("properties", ())}
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`(.+?)`", BLOCK.sub("", text_of(CASE_FOLDERS))))))
    # Reading the files fills the first two. The others are Python's names for the stored keys of a fleet.
    assert keys - words == {"example_data", "diagnostics", "tac_share"}


def test_the_documented_file_names_give_their_roles():
    cells = re.findall(r"\| \**`(\w+)`\** \| ((?:`[\w.]+`(?:, )?)+) (?=\|)", text_of("docs/tables.md"))
    documented = {role: re.findall(r"`(.+?)`", names) for role, names in cells if role in MAIN_TABLE_TYPES}
    assert {role: set(map(type_by_name, names)) for role, names in documented.items()} == {
        role: {role} for role in MAIN_TABLE_TYPES
    }


def test_the_example_link_opens(halibut):
    link = read_link(halibut, parse_query(re.search(r"`(\?v=2.+?)`", text_of(FORMATS))[1]))
    assert link.problems == ()
    assert (link.rules[0].settings, link.rules[7].preset, link.plan.changes[0].factor) == (
        {"gamma": 0.2},
        "target",
        0.5,
    )


def anchors_in(path):
    headings = re.findall(r"^#+ (.+)$", BLOCK.sub("", path.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_relative_link_resolves():
    broken = []
    for page in PAGES:
        for target in re.findall(r"\]\((?!\w+:)([^)\s]+)", BLOCK.sub("", text_of(page))):
            name, _, anchor = unquote(target).partition("#")
            path = (ROOT / page).parent / name if name else ROOT / page
            if not path.exists() or (anchor and path.suffix == ".md" and anchor not in anchors_in(path)):
                broken.append(f"{page}: {target}")
    assert not broken, "\n".join(broken)


@pytest.mark.slow
def test_the_plugin_with_state_is_short_and_waits_three_years(examples):
    ran = examples(PLUGINS)
    assert len((ran.folder / "patient_rule.py").read_text().splitlines()) < 20
    tacs = (
        ran.table("patient/envelopes.csv").query("cmp == 'patient' and variable == 'tac'").set_index("year")
    )
    assert tacs["p97.5"][2025] <= tacs["p97.5"][2023] < tacs["p97.5"][2040]
