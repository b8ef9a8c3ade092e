"""How people write numbers in a table: gaps, decimal and thousands marks, and footnotes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null", "none", "nd", "n.d.", *"-–—.", "--"}
_SPACES = str.maketrans({"\u200b": None, "\ufeff": None, "−": "-"})
PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?")
SPACE_GROUPED = re.compile(r"[+-]?[0-9]{1,3}([ '’][0-9]{3})+([.,][0-9]+)?")
GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}
NUMERIC = re.compile(r"[+-]?[0-9.,]*[0-9][0-9.,]*([eE][+-]?[0-9]+)?")
OTHER_MARK = {".": ",", ",": "."}


class StoredNumber(str):
    """A numeric cell of a workbook. It always has a decimal point, whatever mark the text cells use."""


def is_missing(cell: str) -> bool:
    """Return whether the cell is empty, or one of the spellings of "no value"."""
    return cell.lower() in _MISSING


def is_calendar_year(cell: str) -> bool:
    """Return whether the cell is a year from 1800 to 2199, and so cannot be a row number or an age."""
    return bool(re.fullmatch(r"(1[89]|2[01])[0-9]{2}", cell))


def _is_mark(character: str) -> bool:
    """Return whether it is a superscript, a subscript, a circled digit or a fraction."""
    return unicodedata.category(character) == "No"


def without_marks(cell: str) -> str:
    """Return the cell without its footnote marks."""
    if cell.isascii() or not any(map(_is_mark, cell)):
        return cell
    return "".join(char for char in cell if not _is_mark(char)).strip(" ,")


def tidy(cell: str) -> str:
    """Replace Unicode's variants of digits and spaces with the plain ones, but never turn 10¹ into 101."""
    if isinstance(cell, StoredNumber):
        return cell
    if not cell.isascii():
        if re.search("[0-9]", cell) and any(map(_is_mark, cell)):
            cell = "".join(char if _is_mark(char) else unicodedata.normalize("NFKC", char) for char in cell)
        elif not all(map(_is_mark, cell.strip())):
            cell = unicodedata.normalize("NFKC", cell)
        cell = cell.translate(_SPACES)
    cell = cell.strip()
    # Spreadsheets protect text as ="2011" or '2011.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


def proven_decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of most of the unambiguous numbers, or None if there are no such numbers."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, StoredNumber):
            text = without_marks(cell).replace(" ", "")
            if NUMERIC.fullmatch(text) and (at := max(text.rfind("."), text.rfind(","))) >= 0:
                if not GROUPED[text[at]].fullmatch(text):
                    votes[text[at]] += 1
                elif text.count(text[at]) > 1:
                    votes[OTHER_MARK[text[at]]] += 1
    return votes.most_common(1)[0][0] if votes else None


def why_not_a_number(cell: str) -> str:
    """Return the end of a sentence that begins with a cell that cannot be read."""
    if without_marks(cell) != cell:
        return "has a footnote mark or a fraction. Write the plain number."
    if cell.startswith("="):
        return "is a formula with no stored value. Open the file in a spreadsheet program, and save it again."
    if re.fullmatch(r"#[A-Z0-9/_¡¿]+[!?]?|Err:[0-9]+", cell):
        return "is a spreadsheet's error. Correct its formula, or write NA where there is no value."
    return "is not a number. Write NA where there is no value."
