"""The commands of `mse`: a module each, with `describe(parser)` and `run(arguments)`."""

import argparse
from typing import Any


def add_list_flag(
    parser: argparse._ActionsContainer, flag: str, metavar: str, help: str, default: Any = None
) -> None:
    """Add a flag that takes one or more values, and may be repeated."""
    parser.add_argument(flag, metavar=metavar, nargs="+", action="extend", default=default, help=help)
