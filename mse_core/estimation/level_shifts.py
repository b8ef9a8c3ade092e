"""Finds where a series changes its level for good, as it does when its later years are in another unit."""

from collections.abc import Mapping
from statistics import median

_STEP, _JUMP = 5, 4  # well under 10, so that noise does not hide a slipped decimal point
_YEARS_EACH_SIDE = 3


def step_in(
    series: Mapping[int, float], stock: Mapping[int, float] | None = None
) -> tuple[int, float] | None:
    """The first year at the new level, and the factor. A step that the `stock` itself takes is no slip."""
    years = sorted(year for year, value in series.items() if value > 0)
    sizes = {year: size for year, size in (stock or {}).items() if size > 0}

    def factor_at(values: list[float], at: int) -> float | None:
        before, after = values[max(at - _YEARS_EACH_SIDE, 0) : at], values[at : at + _YEARS_EACH_SIDE]
        factor, jump = median(after) / median(before), after[0] / before[-1]
        is_up = factor > _STEP and jump > _JUMP and min(values[at:]) > 2 * median(before)
        is_down = factor < 1 / _STEP and jump < 1 / _JUMP and max(values[at:]) < median(before) / 2
        return factor if is_up or is_down else None

    values = [series[year] for year in years]
    nearest = [sizes[min(sizes, key=lambda other: abs(other - year))] if sizes else 1 for year in years]
    shares = [value / size for value, size in zip(values, nearest, strict=True)]
    # A single last year is left to the checks of single values.
    for at in range(len(years) - 2, 1, -1):
        if (factor := factor_at(shares, at)) and not 1 / 2 < values[at] / values[at - 1] < 2:
            return years[at], factor
    return None


def step_words(year: int, factor: float) -> str:
    """Follows the name of the series."""
    size = f"{factor:.0f} times" if factor > 1 else f"1/{1 / factor:.0f} of"
    return f"is about {size} its earlier level from {year} on. Check for a change of unit."
