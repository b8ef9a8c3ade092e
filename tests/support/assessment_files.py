"""The example assessment, written out in each format that the importer reads."""

import io

import pandas as pd

from mse_core.conditioning.survey_indices import fit_surveys
from mse_core.formats.assessment.reading import read_assessment
from mse_core.formats.input_files import InputFiles
from mse_core.formats.input_options import ImportOptions
from mse_core.formats.tables import template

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
SSB = (TABLES["natage"] * TABLES["wstock"] * TABLES["maturity"]).sum(axis=1)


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


def read(files, **options):
    return read_assessment(InputFiles(files).items, ImportOptions.parse(options))


def surveyed(files, **options):
    """The run, with what fitting its surveys adds to the notes and warnings, and those surveys."""
    run = read(files, **options)
    return run, fit_surveys(run.assessment, run.surveys, run.notes, run.warnings)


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
