"""The `mse` command."""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

from .diagnostics import warning
from .errors import InputError, InputWarning, warn
from .version import __version__

# Each command's module is imported only when it is chosen, since together they take over a second.
COMMANDS = {
    "run": ("run", "Simulate CMPs on OMs and write the results as CSV files."),
    "validate": ("validate", "Compare the cases with their papers: the verdicts that agree, and every miss."),
    "tune": ("tune", "Solve one parameter of a CMP for a target on a statistic."),
    "sweep": ("sweep", "Score a CMP over a grid of parameters. An interrupted sweep resumes from the cache."),
    "advice": (
        "advice",
        "Work out one year's TAC from survey results, and check them against the projections.",
    ),
    "fit": ("fit", "Fit an assessment model to catch and surveys at age."),
    "import": ("import_stock", "Make a case from an age-structured assessment's files."),
    "full-loop": (
        "full_loop",
        "Run a CMP with a model refitted at each decision, beside the same CMP with the shortcut assessment.",
    ),
    "report": ("report", "Write a report for a meeting, as one HTML file or as Word."),
}
BAD_INPUT = 2
INTERRUPTED = 130
_REPEATED = "{flag} is given more than once, and only the last is used."


class _LastWins(argparse.Action):
    """Stores a flag's value as argparse does, and warns if the flag was already given another value."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        given = vars(namespace).setdefault("_given", {})
        if given.setdefault(self.dest, values) != values:
            warn([warning("repeated-flag", _REPEATED, flag=option_string)])
        setattr(namespace, self.dest, values)


class Parser(argparse.ArgumentParser):
    """An argument parser that raises InputError for a bad flag, and accepts no abbreviated flags."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        options["allow_abbrev"] = False
        super().__init__(*arguments, **options)
        self.register("action", None, _LastWins)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See: {self.prog} --help", code="bad-flag")


def _allow_greek(stream: object) -> None:
    """Write UTF-8 to a redirected stream, because Windows gives it a legacy code page that has no γ."""
    if isinstance(stream, io.TextIOWrapper):
        encoding = (
            stream.encoding if stream.isatty() or stream.encoding.lower().startswith("utf") else "utf-8"
        )
        stream.reconfigure(encoding=encoding, errors="backslashreplace")


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    """Print each warning about the input once, on one line of stderr."""
    printed = set()
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is not InputWarning:
            show_others(message, category, *place, **more)
        elif (line := " ".join(str(message).splitlines())) not in printed:
            printed.add(line)
            print(f"Warning: {line}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        yield


def exit_status(program: str, work: Callable[[], object]) -> int:
    """Do the work, and return the exit status. Bad input gives one line on stderr and status 2."""
    _allow_greek(sys.stdout)
    _allow_greek(sys.stderr)
    try:
        with _warnings_as_lines():
            work()
        sys.stdout.flush()
    except InputError as error:
        print(f"{program}: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print(
            f"{program}: There is not enough memory for this. Use fewer --replicates or --years.",
            file=sys.stderr,
        )
        return BAD_INPUT
    except KeyboardInterrupt:
        print(f"{program}: Stopped. No file was left half written.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def run_command(argv: Sequence[str] | None = None) -> None:
    """Parse the arguments, and run the command that they name."""
    parser = Parser(prog="mse", description="Management Strategy Evaluation for fisheries.")
    parser.add_argument("--version", action="version", version=f"mse {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    chosen = next((word for word in (sys.argv[1:] if argv is None else argv) if word in COMMANDS), None)
    described = {
        name: commands.add_parser(name, help=about, description=about)
        for name, (_, about) in COMMANDS.items()
    }
    if chosen:
        command = importlib.import_module(f".commands.{COMMANDS[chosen][0]}", __package__)
        command.describe(described[chosen])
    arguments = parser.parse_args(argv)
    command.run(arguments)


def main(argv: Sequence[str] | None = None) -> int:
    """Run `mse`, and return its exit status."""
    return exit_status("mse", lambda: run_command(argv))
