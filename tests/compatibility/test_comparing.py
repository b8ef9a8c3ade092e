"""The comparisons on which the other tests rely find each kind of change."""

import pandas as pd
import pytest

from benchmarks.regression.records import differences, record_of

from .test_public_interface import broken_calls

BEFORE = {
    "table": pd.DataFrame({"om": ["a", "b"], "value": [1.0, 2.0]}),
    "warnings": ["One."],
    "passes": True,
}


@pytest.mark.parametrize(
    ("change", "kinds"),
    [
        ({"table": pd.DataFrame({"om": ["a", "b"], "value": [1.0, 2.0000001]})}, []),
        ({"table": pd.DataFrame({"om": ["a", "b"], "value": [1.0, 2.0001]})}, ["result"]),
        ({"table": pd.DataFrame({"om": ["a", "b"], "value": [1.0, None]})}, ["result"]),
        ({"table": pd.DataFrame({"om": ["a", "c"], "value": [1.0, 2.0]})}, ["result"]),
        ({"table": pd.DataFrame({"om": ["a"], "value": [1.0]})}, ["result", "result"]),
        ({"table": pd.DataFrame({"om": ["a", "b"]})}, ["result"]),
        ({"passes": False}, ["result"]),
        ({"more": 1}, ["addition"]),
        ({"warnings": ["Another."]}, ["words"]),
        ({"warnings": []}, ["remark", "words"]),
    ],
)
def test_a_changed_result_is_found(change, kinds):
    assert [each.kind for each in differences(record_of(BEFORE), record_of(BEFORE | change))] == kinds


@pytest.mark.parametrize(
    ("new", "is_broken"),
    [
        ({"a": "positional_or_keyword", "b": "positional_or_keyword=1", "c": "keyword_only=2"}, False),
        ({"a": "positional_or_keyword"}, True),
        ({"a": "keyword_only", "b": "keyword_only=1"}, True),
        ({"a": "positional_or_keyword", "b": "keyword_only=2"}, True),
        ({"a": "positional_or_keyword", "b": "keyword_only=1", "c": "keyword_only"}, True),
        ({"b": "positional_or_keyword=1", "a": "positional_or_keyword=0"}, True),
    ],
)
def test_a_signature_that_breaks_a_call_is_found(new, is_broken):
    old = {"a": "positional_or_keyword", "b": "keyword_only=1"}
    assert any(broken_calls("f", old, new)) == is_broken
