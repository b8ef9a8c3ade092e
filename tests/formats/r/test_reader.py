"""The reader and writer of R's files."""

import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse_core import InputError, limits
from mse_core.formats.r.reader import is_r_file, read_r
from mse_core.formats.r.values import NULL, data_frame, s4, to_r
from tests.conftest import ROOT
from tests.support.diagnostics import refused
from tests.support.r_files import damaged, flstock_rdata, words, write_rds, write_workspace

BY_R = (ROOT / "tests/fixtures/r/kinds.RData").read_bytes()
BY_US = flstock_rdata(years=4, compressed=False)
HEADER = write_rds(NULL)[:-4]


def use_all(value):
    waiting = [value]
    seen = set()
    while waiting:
        if id(value := waiting.pop()) not in seen:
            seen.add(id(value))
            with suppress(InputError):
                value.array(), value.texts(), value.named_items(), value.labels(0), value.named_numbers()
            waiting += [*value.items, *value.attributes.values()]


def test_what_is_written_is_read():
    table = np.arange(6.0).reshape(2, 3)
    thing = s4("Thing", "made", {"table": table, "none": None, "frame": data_frame({"a": ["é", "b"]})})
    saved = read_r(write_workspace({"thing": thing, "list": to_r({"n": (1, 2), "yes": True})}), "x.RData")
    read = saved.value["thing"]
    assert saved.is_workspace
    assert read.classes == ["Thing"]
    assert not read.slot("none")
    assert (read.slot("table").array() == table).all()
    assert read.slot("frame")["a"].texts() == ["é", "b"]
    assert saved.value["list"]["n"].numbers().tolist() == [1, 2]
    assert not saved.value["absent"]["deeper"]
    assert not read_r(write_rds(thing), "x.rds").is_workspace


def test_data_are_read_from_among_functions_and_environments_that_r_saved():
    saved = read_r(BY_R, "kinds.RData").value
    box = saved["box"]
    assert saved["last"].text() == "the end"
    assert saved["compiled"].kind == "other"
    np.testing.assert_equal(box["inside"].numbers(), [1.5, np.nan])
    assert box["itself"] is box
    assert box["promised"].number() == 42
    assert box["never"].kind == "other"
    assert saved["shared_frame"]["shared"].number() == 3
    assert saved["sequence"].numbers().tolist() == [3, 4, 5, 6, 7]
    assert saved["sorted"].numbers().tolist() == [1, 2, 3]
    assert saved["labelled"].array().tolist() == [[1, 3, 5], [2, 4, 6]]
    assert saved["labelled"].labels(1) == ["2001", "2002", "2003"]
    assert saved["words"].texts() == ["é", "é", ""]
    np.testing.assert_equal(saved["odds"].items[-1].numbers(), [1, np.nan])
    assert saved["thing"].slot("size").number() == 4
    assert not saved["thing"].slot("nothing")


def test_a_huge_sequence_is_refused_only_if_it_is_wanted():
    with refused("too-large", "kinds.RData", "2,000,000"):
        read_r(BY_R, "kinds.RData").value["huge"].numbers()


@pytest.mark.parametrize("start", [b"RDA3\nA\n3\n", b"A\n3\n262658\n197888\n", b"RDB2\nB\n", b"B\n\3\0\0\0"])
def test_other_ways_of_saving_are_refused_with_the_remedy(start):
    assert is_r_file(start)
    with refused("r-format-not-read", "fit.rda"):
        read_r(start, "fit.rda")


@pytest.mark.parametrize("text", [b"X\n1\n2\n", b"A\n2\n3\n4\n", b"B\n2,3\n", b""])
def test_a_table_is_not_taken_for_an_r_file(text):
    assert not is_r_file(text)


@pytest.mark.parametrize("nesting", [words(19, 1), words(6)], ids=["lists", "calls"])
def test_nesting_may_pass_pythons_depth_but_not_the_limit(nesting):
    def nested(depth):
        return HEADER + nesting * depth + words(254) * (depth + 1)

    read_r(nested(limits.MAX_R_DEPTH - 1), "deep.rds")
    with refused("too-large", "deep.rds"):
        read_r(nested(limits.MAX_R_DEPTH + 1), "deep.rds")


@pytest.mark.parametrize("limit", ["MAX_R_LENGTH", "MAX_R_ITEMS", "MAX_R_VALUES"])
def test_a_file_past_a_limit_is_refused_with_the_remedy(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 99)
    with refused("too-large", "big.rds", 99, "saveRDS"):
        read_r(write_rds(to_r([None] * 100)), "big.rds")


@pytest.mark.parametrize("kind", [10, 13, 14, 15, 16, 19, 20, 24])
@pytest.mark.parametrize("length", [(40_000_000,), (-1, 1, 0), (-5,)])
def test_a_false_length_allocates_nothing(kind, length):
    tracemalloc.start()
    with refused("damaged-file"):
        read_r(HEADER + words(kind, *length, 254), "x.rds")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1_000_000


@settings(max_examples=40)
@given(st.sampled_from([BY_R, BY_US]), st.floats(0, 1, exclude_max=True))
def test_a_truncated_file_is_refused(content, share):
    with pytest.raises(InputError, match=r"^x\.RData"):
        read_r(content[: int(share * len(content))], "x.RData")


@pytest.mark.slow
@settings(max_examples=150)
@given(damaged(BY_R) | damaged(BY_US))
def test_a_mutated_file_is_read_or_refused(content):
    try:
        use_all(read_r(content, "x.RData").value)
    except InputError as error:
        assert str(error).startswith("x.RData")
