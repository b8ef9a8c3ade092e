"""The `mse` command."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from .commands import advice, import_stock, report, run, sweep, tune, validate
from .errors import InputError

COMMANDS = {
    "run": run,
    "validate": validate,
    "tune": tune,
    "sweep": sweep,
    "advice": advice,
    "import": import_stock,
    "report": report,
}
BAD_INPUT = 2
INTERRUPTED = 130


class Parser(argparse.ArgumentParser):
    """Reports a bad flag as any other bad input is reported, and takes no abbreviations of flags."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        options["allow_abbrev"] = False
        super().__init__(*arguments, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See: {self.prog} --help")


def exit_status(program: str, work: Callable[[], object]) -> int:
    """Does the work. Bad input becomes one line on stderr and status 2."""
    for stream in (sys.stdout, sys.stderr):
        # A console with a legacy code page cannot show γ, which must not be fatal.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        work()
        sys.stdout.flush()
    except InputError as error:
        print(f"{program}: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="mse", description="Management Strategy Evaluation for fisheries.")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, command in COMMANDS.items():
        command.describe(commands.add_parser(name, help=command.__doc__, description=command.__doc__))

    def work() -> None:
        arguments = parser.parse_args(argv)
        COMMANDS[arguments.command].run(arguments)

    return exit_status("mse", work)
