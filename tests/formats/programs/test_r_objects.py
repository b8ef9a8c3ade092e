"""Finding assessments within R's files, and choosing among them."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse_core import InputError
from mse_core.formats.input_files import InputFiles
from mse_core.formats.r.values import s4, to_r
from mse_core.formats.read_stock import objects_to_choose_from
from tests.support.diagnostics import codes, find, refused
from tests.support.programs import completed, read_runs, workspace
from tests.support.r_files import (
    SLOTS,
    asap_rdat,
    damaged,
    flindex,
    flstock,
    flstock_rdata,
    made_up_stock,
    sam_fit,
    tables_of,
    wham_fit,
    write_rds,
    write_workspace,
)

STOCK = flstock(SLOTS)
OTHER = flstock(made_up_stock(seed=5))
SEVERAL = workspace(stocks={"cod": STOCK, "ling": OTHER}, copy=STOCK)


def test_a_stock_is_found_in_lists_and_slots():
    (run,) = read_runs(workspace(results={"runs": [s4("Holder", "made", {"stock": STOCK})]}, other=1.0))
    assert run.sources == {"assessment": "x.RData, results$runs[[1]]@stock (FLStock)"}
    assert not run.diagnostics


def test_several_assessments_need_a_choice():
    with refused("choose-object", "--object NAME"):
        read_runs(SEVERAL)
    assert objects_to_choose_from(InputFiles(SEVERAL)) == ["copy", "ling"]
    with refused("unknown-name", "'ling'"):
        read_runs(SEVERAL, object="lingg")


@pytest.mark.parametrize(
    ("asked", "names"),
    [
        ("cod", ["cod"]),
        ("all", ["copy", "ling"]),
        ("stocks", ["cod", "ling"]),
        (["ling", "cod", "copy"], ["ling", "cod"]),
    ],
)
def test_assessments_are_chosen_by_name_or_by_the_list_that_holds_them(asked, names):
    assert [run.name for run in read_runs(SEVERAL, object=asked)] == names


def test_copies_count_once():
    (run,) = read_runs(workspace(a=STOCK, b=STOCK))
    assert run.name == "a"
    assert find(run.diagnostics, "unused-objects").values["names"] == "b"


def test_each_file_gives_a_run_with_its_own_surveys():
    files = {
        f"{folder}/fit.RData": write_workspace({"stock": stock, "index": flindex(SLOTS, folder)})
        for folder, stock in (("low", STOCK), ("high", OTHER))
    }
    runs = read_runs(files | {"plots.rds": write_rds(to_r("a"))})
    assert {run.name: [survey.name for survey in run.surveys] for run in runs} == {
        "low": ["low"],
        "high": ["high"],
    }
    assert find(runs[0].diagnostics, "unused-file").values["name"] == "plots.rds"


def test_a_choice_among_lists_of_indices_is_reported_and_can_be_changed():
    files = workspace(stock=STOCK, raw={"A": flindex(SLOTS)}, stock_idx={"B": flindex(SLOTS, seed=3)})
    (run,) = read_runs(files)
    assert run.surveys[0].name == "B"
    assert find(run.diagnostics, "several-index-lists").values["other"] == "raw"
    (chosen,) = read_runs(files, object="raw")
    assert chosen.surveys[0].name == "A"
    assert not codes(chosen.diagnostics, "warning")


@pytest.mark.parametrize("kind", ["Slick", "FLXSA"])
def test_a_file_with_no_assessment_is_refused_with_what_it_holds(kind):
    with refused("no-assessment", "x.RData", kind, "saveRDS"):
        read_runs(workspace(it=s4(kind, kind, {})))


def test_the_errors_of_all_files_are_reported_together():
    content = write_rds(STOCK)
    with refused("damaged-file", "a.rds", "b.rds"):
        read_runs({"a.rds": content[:-50], "b.rds": content[:-90]})


SMALL = tables_of(made_up_stock(years=6))
FILES = {
    "FLR": flstock_rdata(years=4, iterations=2, compressed=False),
    "SAM": write_rds(sam_fit(SMALL)),
    "WHAM": write_rds(wham_fit(SMALL, is_new=True)),
    "ASAP": asap_rdat(SMALL),
}


@pytest.mark.slow
@pytest.mark.parametrize("program", FILES)
@settings(max_examples=40)
@given(st.data())
def test_a_mutated_assessment_is_read_or_refused(program, data):
    with suppress(InputError):
        completed({"x": data.draw(damaged(FILES[program]))})
