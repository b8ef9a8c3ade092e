"""The flags that say how tables are read, which `mse import` and `mse fit` share."""

import argparse
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

from ..errors import InputError, shorten
from ..formats.assessment.reading import MissingTables
from ..formats.assessment.roles import ROLE_NAMES
from ..formats.input_options import NumbersUnit, TableOptions, WeightUnit

_FLAGS_FOR_ROLES = {"maturity": "--maturity 0,0.5,1,...", "natural_mortality": "--natural-mortality 0.2"}


def add_table_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the tables").add_argument
    add(
        "--use",
        metavar="ROLE=TABLE",
        nargs="+",
        action="extend",
        default=[],
        help=f"roles: {', '.join(ROLE_NAMES)}",
    )
    add(
        "--surveys",
        metavar="TABLE",
        nargs="+",
        action="extend",
        help="the tables that hold surveys, or 'none'",
    )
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
    for pair in arguments.use:
        if "=" not in pair:
            raise InputError(f"--use takes ROLE=TABLE, such as weight=sw.dat, not {shorten(pair)}.")
    typed = {name: value for name in options.model_fields if (value := getattr(arguments, name)) is not None}
    return typed | {"use": dict(pair.split("=", 1) for pair in arguments.use)}


@contextmanager
def naming_the_flags(sources: Sequence[Path]) -> Iterator[None]:
    """Adds what to type to a refusal for want of tables."""
    try:
        yield
    except MissingTables as error:
        flags = " ".join(_FLAGS_FOR_ROLES.get(role, f"--use {role}=FILE") for role in error.roles)
        fit = f" To fit them: mse fit {shlex.quote(str(sources[0]))} --out DIR" if error.can_be_fitted else ""
        raise InputError(f"{error} The options are: {flags}{'.' if fit else ''}{fit}") from None
