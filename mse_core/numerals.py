"""Round numbers, and write numbers and dates in the current language."""

import math
from datetime import date
from functools import cache
from typing import NamedTuple

from .languages import ENGLISH, current_language, locale_of


class NumberSymbols(NamedTuple):
    decimal: str
    group: str  # between thousands
    percent: str  # with any space before it


@cache
def _symbols_of(language: str) -> NumberSymbols:
    if language == ENGLISH:
        return NumberSymbols(".", ",", "%")
    locale = locale_of(language)
    symbols = locale.number_symbols["latn"]
    return NumberSymbols(symbols["decimal"], symbols["group"], locale.percent_formats[None].suffix[0] or "%")


def number_symbols() -> NumberSymbols:
    """Return the decimal mark, thousands separator and percent sign of the current language."""
    return _symbols_of(current_language.get())


def localised(english: str) -> str:
    """Replace the English symbols in a formatted number with the current language's. Do this only once."""
    if current_language.get() == ENGLISH:
        return english
    return english.translate(str.maketrans(dict(zip(".,%", number_symbols(), strict=True))))


def round_significant(value: float, digits: int) -> float:
    """Round to `digits` significant figures."""
    return float(f"{value:.{digits}g}")


def numeral(value: float, form: str = ",") -> str:
    """Format a number in the current language. `form` is a specification for Python's `format`."""
    return localised(format(value, form))


def number(value: float, digits: int = 3) -> str:
    """Format to `digits` significant figures, with no exponent. The whole part is never rounded: 12,345."""
    if not math.isfinite(value):
        return "n/a"
    if abs(value) < 1e-9:
        return "0"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return localised(text.rstrip("0").rstrip(".") if decimals else text)


def amount(value: float, unit: str, digits: int = 3) -> str:
    """Format a number with its unit, which may be empty: 12,345 t."""
    return f"{number(value, digits)} {unit}".strip()


def percentage(share: float, digits: int = 4) -> str:
    """Format a fraction as a percentage, to `digits` significant figures: 12.5%."""
    return number(100 * share, digits) + number_symbols().percent


def percent_change(share: float, digits: int | None = None) -> str:
    """Format a relative change with its sign: +12% or −3%. It is a whole percentage unless `digits` is given."""
    if digits is None:
        return numeral(share, "+z.0%").replace("-", "−")
    size = percentage(abs(share), digits)
    return size if size == percentage(0) else ("+" if share > 0 else "−") + size


def times(ratio: float, digits: int = 2, fraction_below: float = 1) -> str:
    """Format a ratio for an English sentence: "30 times", or "1/30 of" if it is under `fraction_below`."""
    if 0 < ratio < fraction_below:
        return f"1/{number(1 / ratio, 2)} of"
    return f"{number(ratio, digits)} times"


def date_in_words(day: date) -> str:
    """Format a date. English uses the ISO form, because British and American orders differ."""
    if current_language.get() == ENGLISH:
        return day.isoformat()
    from babel.dates import format_date

    return format_date(day, "long", locale_of(current_language.get()))
