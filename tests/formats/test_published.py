"""Reading a case's published figures."""

import pytest

from mse_core.formats.published import read_publication, read_trust
from tests.support.diagnostics import refused
from tests.support.published import HEAD, ROW
from tests.support.published import publish as publish


def test_a_case_may_have_no_published_figures(publish, tmp_path):
    assert read_trust(publish(HEAD + ROW)) == "Little."
    assert (read_trust(tmp_path), read_publication(tmp_path)) == (None, None)


def test_an_edit_to_the_published_files_is_seen_at_once(publish):
    assert read_publication(publish(HEAD + ROW)).tables[0].figures[0].value == 0.4
    figure = (
        read_publication(publish(HEAD + ROW.replace("0.4", "0.6"), 'role = "target"')).tables[0].figures[0]
    )
    assert (figure.value, figure.purpose) == (0.6, "target")


def test_headings_may_be_in_capitals(publish):
    assert read_publication(publish(HEAD.upper() + ROW)) == read_publication(publish(HEAD + ROW))


@pytest.mark.parametrize(
    ("files", "code", "named"),
    [
        ({"table": HEAD + ROW.replace("base", "bsae")}, "unknown-name", "t.csv, row 2"),
        ({"table": HEAD + ROW.replace("combined", "combi")}, "unknown-name", "'combi'"),
        ({"table": HEAD + ROW.replace("bmsy", "msy")}, "unknown-name", "p_b_end_below_msy"),
        ({"table": HEAD.replace("value", "median") + ROW}, "unknown-name", "median"),
        ({"table": "om,cmp,statistic,value,value\n" + ROW}, "repeated-column", "value"),
        ({"table": "om,cmp,value\nbase,combined,1"}, "missing-column", "statistic"),
        ({"table": HEAD + ROW + ROW}, "repeated-row", "row 3"),
        ({"table": HEAD}, "empty-table", "t.csv"),
        ({"table": HEAD + ROW.replace("0.4", "0,4")}, "row-too-long", "row 2"),
        ({"table": HEAD + ROW.replace("0.4", "40")}, "not-a-probability", "40"),
        ({"table": HEAD.replace("value", "upper") + ROW}, "no-interval", "upper"),
        ({"table": HEAD + ROW, "rule": 'om = ["Base"]'}, "unknown-name", "'T'"),
        ({"table": HEAD + ROW, "rule": 'quantity = ["catch"]'}, "unknown-name", "'catch'"),
        ({"table": HEAD + ROW, "top": 'base_om = "om0"'}, "unknown-name", "base_om"),
        (
            {"table": "om,cmp,variable,year,p50\nbase,combined,sbb,2030,1", "kind": "envelopes"},
            "unknown-name",
            "'sbb'",
        ),
        (
            {"table": "om,cmp,variable,year,p25\nbase,combined,ssb,2030,1", "kind": "envelopes"},
            "unknown-name",
            "'p25'",
        ),
        (
            {"table": "om,cmp,variable,year,p50\nbase,combined,ssb,2050,1", "kind": "envelopes"},
            "years-out-of-range",
            "2050",
        ),
        ({"table": "om,proxy,yield\nbase,f01,1", "kind": "reference_points"}, "unknown-name", "'f01'"),
        ({"table": "om,proxy,msy\nbase,f0.1,1", "kind": "reference_points"}, "unknown-name", "'msy'"),
        ({"table": "om,error,mean\nbase,yes,1", "kind": "harvest_rates"}, "unknown-name", "'yes'"),
        ({"table": "om,error,mean\nbase,with,1", "kind": "harvest_rates"}, "no-environment", "base"),
    ],
)
def test_a_mistake_in_the_published_files_is_named(publish, files, code, named):
    with refused(code, named):
        read_publication(publish(**files))
