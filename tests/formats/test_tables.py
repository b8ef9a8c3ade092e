import io
import ntpath
import os
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse_core import InputError, Study, import_stock, load_case, run_study
from mse_core.conditioning.importing import draft_case
from mse_core.formats.archives import write_zip
from mse_core.formats.input_files import InputFiles, gather
from mse_core.formats.input_options import ImportOptions
from mse_core.formats.tables import template
from mse_core.formats.workbooks import write_workbook
from tests.support.assessment_files import (
    SSB,
    TABLES,
    flstock,
    lowestoft,
    lowestoft_file,
    read,
    replaced,
    surveyed,
    taf,
    wide,
    write,
)
from tests.support.helpers import mse

N, F, WEIGHT = (TABLES[name] for name in ("natage", "fatage", "wstock"))


def as_r_writes(table):
    return table.to_csv(sep=" ", index_label=False, quoting=2).encode()


LAYOUTS = {
    "taf": taf(),
    "taf folders": {
        f"{'output' if 'atage' in name else 'data'}/{name}": content for name, content in taf().items()
    },
    "zip of a folder": {
        "s.zip": write_zip({f"stock/{name}": c for name, c in taf().items()} | {"__MACOSX/._m.csv": b"\0"})
    },
    "lowestoft": lowestoft(),
    "flstock": flstock(),
    "flstock in millions": flstock({"stock.n": "1e6"}, scale=1e-3),
    "workbook": {"any.xlsx": template.template_workbook()},
    "ages down": taf() | {"natage.csv": N.T.to_csv(index_label="age").encode()},
    "long": taf() | {"natage.csv": N.stack().rename_axis(["year", "age"]).rename("n").to_csv().encode()},
    "as R writes": taf()
    | {"natage.csv": N.add_prefix("X").to_csv(sep=" ", index_label=False, quoting=2).encode()},
    "write.table": taf() | {"natage.csv": as_r_writes(N.rename_axis("Year").reset_index())},
    "write.table, ages down": taf() | {"natage.csv": as_r_writes(N.T)},
    "write.table, long": taf()
    | {"natage.csv": as_r_writes(N.stack().rename_axis(["year", "age"]).rename("n").reset_index())},
    "write.csv, ages down": taf() | {"natage.csv": N.T.rename_axis("age").reset_index().to_csv().encode()},
    "write.csv, one row": taf() | {"maturity.csv": b'"","1","2","3","4","5","6+"\n"1",0,0.2,0.7,1,1,1\n'},
    "in Spanish": taf()
    | {"natage.csv": N.stack().rename_axis(["Año", "Edad"]).rename("n").to_csv().encode()},
    "row numbers": taf() | {"natage.csv": N.rename_axis("year").reset_index().to_csv().encode()},
    "newest first": taf(natage=N[::-1]),
    "by age only": taf() | {"natmort.csv": b"age,M\n1,0.5\n2,0.3\n3,0.2\n4,0.2\n5,0.2\n6+,0.2\n"},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_stock(layout):
    reading = read(LAYOUTS[layout])
    np.testing.assert_allclose(reading.assessment.ssb, SSB, rtol=1e-12)
    np.testing.assert_allclose(reading.assessment.fishing_mortality, F)
    np.testing.assert_allclose(reading.assessment.natural_mortality, TABLES["natmort"])
    assert reading.warnings == []


@pytest.mark.parametrize(
    ("layout", "rows", "expected"),
    [
        (3, [[0.2]], np.full((31, 6), 0.2)),
        (5, [[0.1 + year / 100] for year in range(31)], np.outer(0.1 + np.arange(31) / 100, np.ones(6))),
        (1, [template.M[:4], template.M[4:]] * 31, TABLES["natmort"]),
    ],
)
def test_lowestoft_layouts(layout, rows, expected):
    files = lowestoft() | {"e.dat": lowestoft_file("M", 5, layout, rows)}
    np.testing.assert_allclose(read(files).assessment.natural_mortality, expected)


def test_a_tuning_fleet_gives_back_its_q_and_noise():
    noise = np.random.default_rng(0).lognormal(0, 0.3, 30)
    caught = 2 * 0.01 * noise[:, None] * (N * np.exp(-0.25 * (F + TABLES["natmort"]))).to_numpy()[:30, :4]
    rows = [" ".join(["2", *map(str, row)]) for row in caught]
    rows[3] = "2 -1 -1 -1 -1"
    fleets = [
        "Fleets",
        "102",
        "Spring",
        "1990 2019",
        "1 1 0.2 0.3",
        "1 4",
        *rows,
        "Old",
        "1990 1995",
        "1 1 0 1",
        "1 4",
        *rows[:6],
    ]
    reading, surveys = surveyed(lowestoft() | {"tuning.dat": "\n".join(fleets).encode()})
    ((name, index, survey, _),) = surveys
    assert (name, survey.timing, 1993 in index) == ("Spring", 0.25, False)
    assert survey.sd == pytest.approx(np.log(np.delete(noise, 3)).std(), rel=0.02)
    assert survey.catchability == pytest.approx([0.01] * 4 + [0, 0], rel=0.1)
    assert "Survey Old is not used: it ended in 1995." in reading.notes


@given(
    encoding=st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
    ),
    marks=st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", "."), ("|", ".")]
    ),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Morue, été 2020", "# numbers; thousands"]),
    year=st.sampled_from(["Year", "YEAR", "year"]),
    plus=st.sampled_from(["6", "6+", "+gp", "age6+"]),
    missing=st.sampled_from(["NA", "n/a", "NaN", "-", "#N/A"]),
    quote=st.sampled_from(["", '"']),
    shape=st.sampled_from([".1f", ".6e", ",.1f"]),
    upper=st.booleans(),
)
def test_a_table_reads_the_same_however_it_was_saved(
    encoding, marks, newline, title, year, plus, missing, quote, shape, upper
):
    separator, decimal = marks
    quote = '"' if shape.startswith(",") and separator == "," else quote
    swap = str.maketrans(".,", ",." if decimal == "," else ".,")
    rows = [
        [str(each), *(format(value, shape).translate(swap) for value in row)] for each, row in N.iterrows()
    ]
    rows[-1][1] = missing
    lines = [
        separator.join(f"{quote}{cell}{quote}" for cell in row) for row in ([year, *"12345", plus], *rows)
    ]
    files = taf(natage=None) | {
        "NATAGE.CSV" if upper else "natage.csv": newline.join([title, *lines, ""]).encode(encoding)
    }
    expected = N.copy()
    expected.iloc[-1, 0] = np.nan
    np.testing.assert_allclose(read(files).assessment.numbers, expected, rtol=1e-12)


@pytest.mark.slow
@settings(max_examples=250)
@given(data=st.data(), layout=st.sampled_from(["taf", "lowestoft", "flstock", "workbook", "zip of a folder"]))
def test_a_damaged_file_imports_or_is_refused_but_never_crashes(data, layout):
    files = dict(LAYOUTS[layout])
    name = data.draw(st.sampled_from(sorted(files)))
    at = data.draw(st.one_of(st.integers(0, 60), st.integers(0, len(files[name]))))
    junk = data.draw(
        st.one_of(st.binary(max_size=3), st.text('0123456789.,;-+eE"\n ', max_size=6).map(str.encode))
    )
    files[name] = (
        files[name][:at] + junk + files[name][at + data.draw(st.sampled_from([0, 1, 5, 40, 10**6])) :]
    )
    try:
        case = draft_case(InputFiles(files), ImportOptions(), "x").case
    except InputError as error:
        assert str(error).strip() and "\n" not in str(error), "one line that can be shown"
    else:
        assert np.isfinite(run_study(case, Study(replicates=2)).performance().value).all()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (taf(natage=None, natmort=None), "lack numbers at age .*; natural mortality"),
        (taf(wstock=WEIGHT.iloc[:, :4]), "wstock.csv has ages 1, 2, 3, 4, but natage.csv has 1–6"),
        (taf(wstock=WEIGHT[:20]), "wstock.csv ends in 2009"),
        (taf(fatage=F.set_axis(F.index + 100)), "share too few years"),
        (taf(natage=N.drop(2000)), "natage.csv has no value for 2000 at age 1 and 5 more"),
        (taf(natage=replaced(N, 1995, 3, "many")), "natage.csv, row 7, column '3': 'many' is not a number"),
        (taf(fatage=replaced(F, 1995, 3, -0.1)), "fatage.csv, row 7, column '3': -0.1 is negative"),
        (taf(natage=N.rename(columns={1: "one"})), "column 'one': this heading is not an age"),
        (taf(natage=N.rename(index={1991: 1990})), "row 3: the year 1990 at age 1 appears twice"),
        (taf(wstock=replaced(WEIGHT, 1995, 3, 1e308)), "too large for any stock, for 1995 at age 3"),
        (taf(maturity=3 * TABLES["maturity"]), "maturity of 3"),
        (
            taf() | {"natage.csv": b"Year;1;2\n1990;1,500;2,250\n"},
            "row 2, column '1': '1,500' could hold a decimal mark or",
        ),
        (
            taf() | {"n.csv": wide(2 * N).encode(), "naa.csv": wide(N).encode(), "natage.csv": b""},
            "natage.csv is empty",
        ),
        (
            taf(natage=None) | {"n.csv": wide(2 * N).encode(), "naa.csv": wide(N).encode()},
            "both n.csv and naa.csv",
        ),
        (
            lowestoft() | {"c.dat": lowestoft_file("W", 4, 1, [[1] * 6, [1] * 5] * 15)},
            "declares 31 rows of 6 values, but row 7 has 5",
        ),
        (flstock({"harvest": "hr"}), "harvest rates"),
        ({"old.xls": b"\xd0\xcf\x11\xe0" + bytes(99)}, "Save it as a plain .xlsx"),
        ({"stock.pkl": pickle.dumps(N)}, "not a text file"),
    ],
)
def test_a_fault_is_named_by_file_place_and_cause(files, message):
    with pytest.raises(InputError, match=message):
        read(files)


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        (taf(wstock=replaced(WEIGHT, 2019, 4, 0)), "zero or missing weights, for 2019 at age 4"),
        (taf(wstock=WEIGHT[5:]), "wstock.csv begins in 1995"),
        (taf(wstock=WEIGHT.assign(**{"7": 9.0})), "wstock.csv has ages 1–7, but natage.csv has 1–6"),
        (taf(fatage=F[:-4]), "natage.csv ends in 2020 and fatage.csv in 2015"),
        (taf(wstock=1000 * WEIGHT), "If the weights are in grams"),
        (taf(wcatch=1000 * WEIGHT), "catch weights are 1,000 times the stock weights"),
        (taf(catage=200 * N), "catch in numbers that is 1/"),
        (taf(maturity=100 * TABLES["maturity"]), "read as percentages"),
        (taf(natmort=TABLES["natmort"] + 0.4), "cohorts do not decline"),
    ],
)
def test_what_may_be_misread_is_called_out(files, warning):
    assert any(warning in each for each in read(files).warnings)


def test_options_supply_and_correct(capsys, tmp_path):
    source = write(
        tmp_path / "in", taf(natage=None, maturity=None, natmort=None, wstock=1000 * WEIGHT, mystery=1000 * N)
    )
    status, _, error = mse(capsys, "import", source, "--out", tmp_path / "case")
    assert status == 2 and "--natural-mortality" in error and "--maturity" in error
    flags = (
        "--use numbers=mystery.csv --maturity 0,0.2,0.7,1,1,1 "
        "--natural-mortality 0.2 --numbers-unit ones --weight-unit g"
    )
    flags += " --fbar-ages 2-4 --recruitment ricker --m-before-spawning 0.5 --recent-years 3 --title Mine"
    status, out, _ = mse(capsys, "import", source, "--out", tmp_path / "case", *flags.split())
    om = load_case(tmp_path / "case").oms["base"]
    assert status == 0 and "Numbers are read as ones and weights as g" in out
    assert (om.stock.fbar_ages, om.recruitment.curve.kind, len(om.stock.selectivity)) == ((2, 4), "ricker", 3)
    np.testing.assert_allclose(list(om.history["ssb"].values()), SSB * np.exp(-0.1), rtol=1e-7)


def test_the_defaults_are_stated_and_every_om_and_cmp_runs(tmp_path):
    imported = import_stock(write(tmp_path / "in", taf()), tmp_path / "case")
    case, notes = imported.case, " ".join(imported.notes)
    assert all(
        words in notes
        for words in ("thousands", "kg", "tonnes", "start of the year", "ages 3–5", "one is simulated")
    )
    table = run_study(case, Study(oms=list(case.oms), cmps=list(case.cmps), replicates=20)).performance()
    assert len(table) == 6 * 12 * len(case.statistics) and table.value.notna().all()


def test_a_failed_import_leaves_an_existing_case_untouched(tmp_path):
    good, case = write(tmp_path / "good", taf()), tmp_path / "case"
    import_stock(good, case)
    (case / "notes.txt").write_text("mine")
    before = {path.name: path.read_bytes() for path in case.iterdir()}
    with pytest.raises(InputError, match="not a number"):
        import_stock(write(tmp_path / "bad", taf(natage=replaced(N, 1995, 3, "x"))), case, replace=True)
    with pytest.raises(InputError, match="--replace"):
        import_stock(good, case, title="Other")
    with pytest.raises(InputError, match="being imported"):
        import_stock(good, good, replace=True)
    assert {path.name: path.read_bytes() for path in case.iterdir()} == before
    assert import_stock(good, case, title="Other", replace=True).case.title == "Other"
    assert (
        sorted(path.name for path in tmp_path.iterdir()) == ["bad", "case", "good"]
        and (case / "notes.txt").exists()
    )


@pytest.mark.parametrize("path", ["../escaped.csv", "/escaped.csv", "a\\..\\..\\escaped.csv"])
def test_a_zip_cannot_write_outside_its_folder(tmp_path, path):
    write(tmp_path / "in", {"s.zip": write_zip(taf() | {path: b"x"})})
    with pytest.raises(InputError, match="leads outside its folder"):
        import_stock(tmp_path / "in/s.zip", tmp_path / "in/case")
    assert [each.name for each in tmp_path.rglob("*")] == ["in", "s.zip"]


@pytest.mark.parametrize("folders", ["a/b/", "a\\b\\c\\"])
def test_a_nested_zip_opens_on_windows(monkeypatch, folders):
    files = {"s.zip": write_zip({folders + name: content for name, content in taf().items()})}
    with monkeypatch.context() as windows:
        windows.setattr(os, "path", ntpath)
        items = InputFiles(files).items
    assert list(items) == list(taf())


def test_import_stock_returns_the_warnings(tmp_path):
    imported = import_stock(
        write(tmp_path / "in", taf(wstock=replaced(WEIGHT, 2019, 4, 18.5))), tmp_path / "case"
    )
    assert ["18.5 in 2019 at age 4" in each for each in imported.warnings] == [True]


def zipped_with(method):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        archive.writestr("natage.csv", "x")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"s.zip": write_zip({"natage.csv": bytes(101 * 2**20)})}, "unpacked size"),
        (lambda: {"s.xlsx": write_zip({"xl/workbook.xml": bytes(101 * 2**20)})}, "unpacked size"),
        (lambda: {"s.zip": write_zip({f"{n}.csv": b"" for n in range(2001)})}, "number of files"),
        (lambda: {"s.zip": zipped_with(zipfile.ZIP_BZIP2)}, "unusual compression"),
        (
            lambda: taf(natage=pd.DataFrame(1.0, range(1000, 1501), range(1, 7))),
            "number of years is 501; the limit is 500",
        ),
        (
            lambda: taf(natage=pd.DataFrame(1.0, N.index, range(151))),
            "number of ages is 151; the limit is 150",
        ),
        (lambda: taf() | {"natage.csv": b"1," * 2_000_000}, "number of cells"),
        (
            lambda: (
                lowestoft()
                | {"a.dat": lowestoft_file("Stock numbers", 13, 3, [[1]], years=(1990, 999_999_999))}
            ),
            "number of years",
        ),
        (lambda: {"s.xlsx": write_workbook({"numbers": [[1] * 1001]})}, "number of columns"),
    ],
)
def test_sizes_past_the_limits_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        read(make())


def test_the_template_is_filled_in_and_is_never_written_over(capsys, tmp_path):
    file = tmp_path / "template.xlsx"
    assert (
        mse(capsys, "import", "--template", file)[0] == 0
        and "numbers" in openpyxl.load_workbook(file).sheetnames
    )
    assert "Autumn trawl" in mse(capsys, "import", file)[1]
    assert mse(capsys, "import", "--template", file)[0] == 2


REAL_STOCKS = {
    "cod-3m-2018": None,
    "north-sea-cod-taf": None,
    "north-sea-cod-taf/lowestoft": "lack numbers at age .*; F at age",
    "north-sea-haddock-lowestoft": None,
    "north-sea-plaice-flstock": None,
    "north-sea-plaice-flstock/ple4_catch_only.csv": "lack numbers at age",
    "north-sea-herring-inputs-only": r"lack numbers at age \(add natage.csv\); F at age \(add fatage.csv\)\.",
    "channel-plaice-taf": "lack maturity .*; natural mortality",
}


@pytest.mark.parametrize(("name", "lacks"), REAL_STOCKS.items())
def test_real_stocks_import_and_run_or_say_what_they_lack(shared, tmp_path, name, lacks):
    if lacks:
        with pytest.raises(InputError, match=lacks):
            import_stock(shared / "stocks" / name, tmp_path / "case")
    else:
        case = import_stock(shared / "stocks" / name, tmp_path / "case").case
        assert run_study(case, Study(cmps=list(case.cmps), replicates=50)).performance().value.notna().all()


@pytest.mark.parametrize(
    "name",
    [
        "cod-3m-2018",
        "north-sea-cod-taf",
        "north-sea-plaice-flstock",
        "tables/cod-irish_sea",
        "tables/flr-writeFLStock-saiNS",
    ],
)
def test_real_stocks_with_strong_and_weak_cohorts_raise_no_alarm(shared, name):
    assert read(gather([shared / "stocks" / name]).tables).warnings == []


def test_north_sea_cod_ssb_matches_its_own_summary(shared, tmp_path):
    folder = shared / "stocks/north-sea-cod-taf"
    ours = pd.Series(import_stock(folder, tmp_path / "case").case.oms["base"].history["ssb"])
    pd.testing.assert_series_equal(
        ours,
        pd.read_csv(folder / "output/summary.csv", index_col=0).SSB,
        rtol=0.005,
        check_names=False,
        check_index_type=False,
    )


def test_channel_plaice_imports_once_it_is_given_m_and_maturity(shared, tmp_path):
    given_ = {"natural_mortality": 0.35, "maturity": [0, 0.15, 0.53, 0.96, 1, 1, 1]}
    assert (
        len(
            import_stock(
                shared / "stocks/channel-plaice-taf", tmp_path / "case", **given_
            ).case.monitoring.surveys
        )
        == 2
    )
