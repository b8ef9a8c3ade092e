"""Ways to read a program's files in a test, without designing a case."""

from typing import NamedTuple

from mse_core.conditioning.preparation import complete_data
from mse_core.formats.input_files import InputFiles
from mse_core.formats.input_options import ImportOptions
from mse_core.formats.r.values import to_r
from mse_core.formats.read_stock import read_stock_data
from tests.support.r_files import write_workspace


class CompletedRun(NamedTuple):
    assessment: object
    surveys: list
    diagnostics: list


def read_runs(files, **options):
    """Return the StockData in some files, which are InputFiles or bytes by path."""
    files = files if isinstance(files, InputFiles) else InputFiles(files)
    return read_stock_data(files, ImportOptions.parse(options))[0]


def completed(files, **options):
    """Return the one run in some files, with its years chosen, its units converted and its gaps filled."""
    (data,) = read_runs(files, **options)
    diagnostics = []
    return CompletedRun(*complete_data(data, ImportOptions.parse(options), diagnostics), diagnostics)


def workspace(**objects):
    return {"x.RData": write_workspace({name: to_r(value) for name, value in objects.items()})}
