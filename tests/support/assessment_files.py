"""The example assessment, written out in each format that the importer reads."""

import io
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse_core import Assessment
from mse_core.conditioning.complete_tables import build_assessment
from mse_core.conditioning.preparation import prepare_data
from mse_core.estimation.stock_data import EVERY_YEAR, AgeTable, StockData, survey_tables
from mse_core.formats.input_options import ImportOptions
from mse_core.formats.tables import template
from mse_core.formats.tables.reading import read_table_data
from mse_core.formats.tables.table_index import index_tables

_GIVEN = template.tables()
TABLES = {
    "natage": _GIVEN["numbers"],
    "fatage": _GIVEN["fishing_mortality"],
    **{
        name: pd.DataFrame([row] * len(template.YEARS), template.YEARS, template.AGES, dtype=float)
        for name, row in (
            ("wstock", template.WEIGHT),
            ("maturity", template.MATURITY),
            ("natmort", template.M),
        )
    },
}
N, F, WEIGHT, MATURITY, M = TABLES.values()
SSB = (N * WEIGHT * MATURITY).sum(axis=1)
CAUGHT = (N * F / (F + M) * (1 - np.exp(-F - M))).dropna()
CATCH = (CAUGHT * WEIGHT).dropna().sum(axis=1)


def csv(table=None, **columns):
    return (pd.DataFrame(columns) if table is None else table).to_csv(index_label="Year").encode()


def wide(table):
    return table.rename(columns={6: "6+"}).to_csv(index_label="Year", lineterminator="\n")


def taf(**changed):
    return {
        f"{name}.csv": wide(table).encode() for name, table in (TABLES | changed).items() if table is not None
    }


def lowestoft_file(title, code, layout, rows, years=(1990, 2020), ages=(1, 6)):
    head = [title, f"1 {code}", "{} {}".format(*years), "{}\t{}".format(*ages), str(layout)]
    return "\r\n".join([*head, *("\t".join(map(str, row)) for row in rows), ""]).encode()


def lowestoft():
    """With names that say nothing, so that the headers must be understood."""
    return {
        "a.dat": lowestoft_file("Stock numbers", 13, 1, TABLES["natage"].to_numpy()),
        "b.dat": lowestoft_file("Fishing mortality", 12, 1, TABLES["fatage"].to_numpy(), years=(1990, 2019)),
        "c.dat": lowestoft_file("Weights", 4, 1, TABLES["wstock"].to_numpy()),
        "d.dat": lowestoft_file("Ogive", 6, 2, [template.MATURITY]),
        "e.dat": lowestoft_file("Losses", 5, 2, [template.M]),
    }


def flstock(units=None, scale=1):
    slots = {
        "stock.n": "natage",
        "harvest": "fatage",
        "stock.wt": "wstock",
        "mat": "maturity",
        "m": "natmort",
    }
    units = {"stock.n": "1000", "harvest": "f", "stock.wt": "kg"} | (units or {})
    rows = [
        f"{slot},{age},{year},unique,all,unique,1,{value * (scale if slot == 'stock.n' else 1)!r}"
        f",{units.get(slot, 'NA')}"
        for slot, name in slots.items()
        for (year, age), value in TABLES[name].stack().items()
    ]
    return {"stock.csv": "\n".join(["slot,age,year,unit,season,area,iter,data,units", *rows, ""]).encode()}


class Built(NamedTuple):
    assessment: Assessment
    diagnostics: list

    @property
    def warnings(self):
        return warning_codes(self)


def warning_codes(result):
    return [item.code for item in result.diagnostics if item.severity == "warning"]


def unused_names(result):
    return [str(item) for item in result.diagnostics if item.severity == "unused"]


def read(files, **options):
    """Return the StockData in these files."""
    return read_table_data(index_tables(files), ImportOptions.parse(options))


def stock_data_from(surveys=None, **given):
    """Return StockData of tables that are each a DataFrame, one row at ages 1 to 6, or one number."""
    tables = {}
    for kind, table in given.items():
        if not isinstance(table, pd.DataFrame):
            table = pd.DataFrame([np.broadcast_to(table, 6)], [EVERY_YEAR], N.columns)
        tables[kind] = AgeTable(kind, table.astype(float).copy())
    return StockData(
        tables=tables, surveys=survey_tables(surveys or {}), sources={kind: kind for kind in given}
    )


def in_memory(**changed):
    """Return the example as StockData, without the time that it takes to write and read files."""
    given = {
        "numbers": N,
        "fishing_mortality": F,
        "weight": WEIGHT,
        "maturity": MATURITY,
        "natural_mortality": M,
    }
    return stock_data_from(**given | changed)


def built(source, **options):
    """Complete the tables of some files or of a StockData, without the later steps of the preparation."""
    data = read(source, **options) if isinstance(source, dict) else source
    diagnostics = list(data.diagnostics)
    return Built(build_assessment(data, ImportOptions.parse(options), diagnostics)[0], diagnostics)


def prepared(source, **options):
    data = read(source, **options) if isinstance(source, dict) else source
    return prepare_data(data, ImportOptions.parse(options))


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-9)


def replaced(table, year, age, value):
    table = table.astype(object)
    table.loc[year, age] = value
    return table


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder
