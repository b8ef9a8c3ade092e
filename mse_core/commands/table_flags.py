"""The flags that say how tables are read, which `mse import` and `mse fit` share."""

import argparse
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

from ..diagnostics import error
from ..errors import InputError, shorten
from ..estimation.stock_data import MAIN_TABLE_TYPES, NumbersUnit, WeightUnit
from ..formats.input_options import TableOptions
from . import add_list_flag

_FLAGS_FOR_TYPES = {"maturity": "--maturity 0,0.5,1,...", "natural_mortality": "--natural-mortality 0.2"}


def add_table_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the tables")
    about_use = f"choose the table of a type: {', '.join(MAIN_TABLE_TYPES)}"
    add_list_flag(group, "--use", "TYPE=TABLE", about_use, default=[])
    add_list_flag(group, "--surveys", "TABLE", "the tables that hold surveys, or 'none'")
    add = group.add_argument
    add("--natural-mortality", metavar="M[,M...]", help="one value, or one for each age, with decimal points")
    add("--maturity", metavar="P,P...", help="the share mature at each age")
    add(
        "--fbar-ages",
        metavar="FIRST-LAST",
        help="ages for mean F, which is only reported (default: the assessment's)",
    )
    add("--first-age", metavar="AGE", help="leave out younger fish")
    add(
        "--plus-group",
        metavar="AGE",
        help="merge older fish into this age, or 'none' if fish die after the last",
    )
    add("--last-year", metavar="YEAR", help="the last year of estimates, or of the data to fit")
    add("--numbers-unit", choices=get_args(NumbersUnit), help="default: as the files say, or thousands")
    add("--weight-unit", choices=get_args(WeightUnit), help="default: as the files say, or kg")
    for rate in ("f", "m"):
        add(
            f"--{rate}-before-spawning",
            metavar="SHARE",
            help="default: as the files say or their SSB shows, or 0",
        )


def given(arguments: argparse.Namespace, options: type[TableOptions]) -> dict[str, Any]:
    """Return the values that the flags give for the fields of `options`."""
    for pair in arguments.use:
        if "=" not in pair:
            raise InputError(
                f"--use takes TYPE=TABLE, such as weight=sw.dat, not {shorten(pair)}.", code="invalid-use"
            )
    typed = {name: value for name in options.model_fields if (value := getattr(arguments, name)) is not None}
    return typed | {"use": dict(pair.split("=", 1) for pair in arguments.use)}


@contextmanager
def suggesting_flags(sources: Sequence[Path]) -> Iterator[None]:
    """Add the flags that would help to an error about missing tables."""
    try:
        yield
    except InputError as refusal:
        missing = [item.values for item in refusal.diagnostic.flattened() if item.code == "missing-tables"]
        if not missing:
            raise
        advice = " ".join(_FLAGS_FOR_TYPES.get(kind, f"--use {kind}=FILE") for kind in missing[0]["kinds"])
        if missing[0]["can_be_fitted"]:
            advice += f". To fit them: mse fit {shlex.quote(str(sources[0]))} --out DIR"
        template = "{cause} The options are: {advice}"
        raise InputError(error(refusal.code, template, cause=refusal.diagnostic, advice=advice)) from None
