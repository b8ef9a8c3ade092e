"""Read a number as people type it: 5%, 20 000, 20,000 or 0,5."""

import math
import re
from typing import NamedTuple

from .errors import InputError, shorten
from .numerals import number_symbols, numeral, round_significant
from .wording import _

_SPACE_GROUPED = re.compile(r"[0-9]{1,3}([ '’\u00a0\u202f\u2009][0-9]{3})+([.,][0-9]*)?")
_PLAIN = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,3})?")


def _possible_values(digits: str) -> list[float]:
    """Return what the digits could mean. "20,000" and "20.000" each have two values, the larger first."""
    if _SPACE_GROUPED.fullmatch(digits):
        digits = re.sub(r"[^0-9.,]", "", digits)
    values = []
    for group, point in (",.", ".,"):
        if re.fullmatch(rf"[1-9][0-9]{{0,2}}(\{group}[0-9]{{3}})+(\{point}[0-9]*)?", digits):
            values.append(float(digits.replace(group, "").replace(point, ".")))
    if _PLAIN.fullmatch(plain := digits.replace(",", ".")):
        values.append(float(plain))
    return values


class NumberBox(NamedTuple):
    """The numbers that an input box accepts. With `percent`, it shows 0.05 as 5, but `high` is still 0.05."""

    label: str
    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    percent: bool = False

    def show(self, value: float) -> str:
        shown = 100 * value if self.percent else value
        return numeral(shown, ",.10g") if abs(shown) >= 10_000 else numeral(shown, ".10g")

    def read(self, text: str) -> float:
        """Return the number that was typed. Raise InputError if it is out of range or could mean two values."""
        typed = text.strip().lower().replace("−", "-")
        has_percent = typed.endswith("%")
        sign = -1 if typed.startswith("-") else 1
        digits = re.sub(r"^[+-]\s*", "", typed).removesuffix("%").strip()
        scale = 100 if has_percent or self.percent else 1
        values = dict.fromkeys(
            round_significant(sign * value / scale, 15) for value in _possible_values(digits)
        )
        allowed = [value for value in values if self._allows(value)]
        # A percent sign makes no sense in a count or an amount, such as tonnes.
        if not allowed or (has_percent and not self.percent and (self.whole or 100 < self.high < math.inf)):
            raise InputError(self._range_error(text), code="invalid-number")
        # Many who write 20.000 for twenty thousand also type 1.025 for a ratio.
        is_ambiguous = number_symbols().group not in digits or re.fullmatch(r"\d\.\d{3}", digits)
        if len(allowed) > 1 and is_ambiguous:
            small = allowed[1] * scale
            raise InputError(
                _(
                    "{label}: {typed} could mean {large} or {small}. Type {large_again} or {small_again}.",
                    label=self.label,
                    typed=shorten(text.strip()),
                    large=numeral(allowed[0] * scale, ",.0f"),
                    small=numeral(small, "g"),
                    large_again=numeral(allowed[0] * scale, ".0f"),
                    small_again=numeral(small, ".4f" if round(small, 9) % 1 else ".0f"),
                ),
                code="ambiguous-number",
            )
        return allowed[0]

    def read_stored(self, text: str) -> float:
        """Return a number from a link, where a share is a fraction and the decimal mark is always a point."""
        value = float(text) if _PLAIN.fullmatch(text.lstrip("-")) and "--" not in text else math.nan
        if not self._allows(value):
            raise InputError(self._replace(percent=False)._range_error(text), code="invalid-number")
        return value

    def _allows(self, value: float) -> bool:
        return (
            math.isfinite(value) and self.low <= value <= self.high and (value.is_integer() or not self.whole)
        )

    def _range_error(self, text: str) -> str:
        suffix = number_symbols().percent if self.percent else ""
        values = {"label": self.label, "typed": shorten(text.strip())}
        low, high = (self.show(end) + suffix for end in (self.low, self.high))
        if self.whole:
            return _(
                "{label} must be a whole number from {low} to {high}, not {typed}.",
                low=low,
                high=high,
                **values,
            )
        if self.high < 1e9:
            return _(
                "{label} must be a number from {low} to {high}, not {typed}.", low=low, high=high, **values
            )
        if math.isfinite(self.low):
            return _("{label} must be a number, {low} or more, not {typed}.", low=low, **values)
        return _("{label} must be a number, not {typed}.", **values)
