"""Writes and reads fit.json, which holds a whole fit, and writes tables of the base case for other programs."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...model.fit import SERIES, Fit, FitSet
from ...version import __version__
from ..text import decode, pop_format

FIT_FILE = "fit.json"
FORMAT = 1
MARK = "mse_dashboard_fit"
TABLE_FILES = ("summary.csv", "natage.csv", "fatage.csv", "parameters.csv")
LIMIT_SES = 2  # standard errors in a 95% interval, as in SAM's tables


def fit_as_json(fits: FitSet) -> bytes:
    document = {MARK: __version__, "format": FORMAT} | fits.model_dump(mode="json")
    return (json.dumps(document, separators=(",", ":")) + "\n").encode()


def read_fits(content: bytes, name: str) -> FitSet:
    try:
        document = json.loads(decode(content, name))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name} is damaged, and cannot be read: {error}. Fit the stock again.", code="damaged-file"
        ) from None
    if not isinstance(document, dict) or document.pop(MARK, None) is None:
        raise InputError(f"{name} is not a file that mse fit wrote.", code="not-a-fit")
    pop_format(document, name, FORMAT)
    return FitSet.parse(document, name)


def summary_of(fit: Fit) -> pd.DataFrame:
    """Return recruits, SSB and mean F by year, with their confidence limits if the model has standard errors."""
    columns: dict[str, Any] = {name: getattr(fit, name) for name in SERIES}
    for name in SERIES:
        if (se := fit.log_se(name)) is not None:
            columns[f"{name}_low"] = columns[name] * np.exp(-LIMIT_SES * se)
            columns[f"{name}_high"] = columns[name] * np.exp(LIMIT_SES * se)
    return pd.DataFrame(columns, pd.Index(fit.inputs.years, name="year"))


def at_age(fit: Fit, table: Any) -> pd.DataFrame:
    return pd.DataFrame(table, pd.Index(fit.inputs.years, name="year"), list(fit.inputs.ages))


def parameters_of(fit: Fit) -> pd.DataFrame:
    """Return the estimates on the fitted scale. No label begins with a user's text, so none can be a formula."""
    rows = [(item.group, item.key, item.label, item.value, item.se) for item in fit.parameters]
    return pd.DataFrame(rows, columns=["group", "key", "of", "estimate", "se"]).set_index("group")


def fit_files(fits: FitSet) -> Mapping[str, bytes]:
    base = fits.base
    tables = (summary_of(base), at_age(base, base.numbers), at_age(base, base.fishing), parameters_of(base))
    files = {}
    for name, table in zip(TABLE_FILES, tables, strict=True):
        text = table.to_csv(float_format="%.10g", lineterminator="\n")
        files[name] = text.encode("utf-8-sig" if name == "parameters.csv" else "utf-8")
    return files | {FIT_FILE: fit_as_json(fits)}
