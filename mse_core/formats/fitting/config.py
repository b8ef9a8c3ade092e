"""Reads SAM's model.cfg, in which each setting is a line with $ and its name, and then rows of values."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...diagnostics import error
from ...errors import InputError, shorten
from ..text import decode

_HEADING = re.compile(r"\$\s*([A-Za-z][\w.]*)(.*)")
_INTEGER = re.compile(r"[-+]?[0-9]{1,6}(\.0*)?")
_SIGNS = str.maketrans({"−": "-", "–": "-", "\u200b": ""})


@dataclass
class Config:
    """`rows` has each setting's words, row by row. `used` are the settings that have been read."""

    name: str = ""
    rows: dict[str, list[list[str]]] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)

    def problem(self, key: str, problem: str, code: str = "invalid-setting") -> InputError:
        return InputError(error(code, "${key} {problem}", self.name, key=key, problem=problem))

    def words(self, key: str) -> list[str]:
        self.used.add(key)
        return [word for row in self.rows.get(key, []) for word in row]

    def numbers(self, key: str) -> list[float]:
        """Return the values, with NaN for NA."""
        numbers = []
        for word in self.words(key):
            try:
                numbers.append(np.nan if word == "NA" else float(word))
            except ValueError:
                raise self.problem(key, f"has {shorten(word)}, which is not a number.") from None
        return numbers

    def integers(self, key: str, *counts: int) -> list[int]:
        """Return the values, with -1 for NA. If `counts` are given, there must be that many values, or none."""
        words = self.words(key)
        if invalid := [word for word in words if word != "NA" and not _INTEGER.fullmatch(word)]:
            raise self.problem(key, f"has {shorten(invalid[0])}, which is not a whole number.")
        if words and counts and len(words) not in counts:
            raise self.problem(
                key, f"has {len(words)} values, and needs {' or '.join(map(str, counts))}.", "wrong-length"
            )
        return [-1 if word == "NA" else int(float(word)) for word in words]

    def integer(self, key: str) -> int | None:
        return next(iter(self.integers(key, 1)), None)

    def matrix(self, key: str, height: int, width: int, meaning: str) -> list[tuple[int, ...]]:
        """Return the rows, or none if the setting is absent. `meaning` describes its rows and columns."""
        values = self.integers(key)
        lengths = [len(row) for row in self.rows.get(key, [])]
        if values and lengths != [width] * height:
            shortest = min(lengths)
            longest = max(lengths)
            found = f"{len(lengths)} × {shortest}" + (f" to {longest}" if longest > shortest else "")
            raise self.problem(
                key, f"has {found} values, and needs {height} × {width}: {meaning}.", "wrong-length"
            )
        if any(not -1 <= value <= 10_000 for value in values):
            raise self.problem(key, "must have keys from 0 up, or -1 for none.")
        return [tuple(values[at : at + width]) for at in range(0, len(values), width)]


def read_config(content: bytes, name: str) -> Config:
    config = Config(name)
    rows = None
    for number, line in enumerate(decode(content, name).translate(_SIGNS).split("\n"), 1):
        text = line.partition("#")[0].strip().strip('"')
        if heading := _HEADING.fullmatch(text):
            if heading[1] in config.rows:
                raise InputError(
                    f"{name}, line {number}: ${heading[1]} is given twice.", code="repeated-setting"
                )
            rows = config.rows[heading[1]] = []
            text = heading[2]
        if words := re.findall(r"""[^\s,;"'“”]+""", text):
            if rows is None:
                raise InputError(
                    f"{name}, line {number}: {shorten(text)} comes before any setting. Each begins with a line "
                    "such as $keyLogFsta, as SAM's saveConf writes it.",
                    code="not-a-config",
                )
            rows.append(words)
    if not config.rows:
        raise InputError(
            f"{name} has no settings. Each begins with a line such as $keyLogFsta.", code="not-a-config"
        )
    return config
