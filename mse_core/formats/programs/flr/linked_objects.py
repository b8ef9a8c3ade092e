"""Which of the indices and reference points in the files go with which stock."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...grid import listed
from ...r.values import RValue
from ..at_age import Reading
from ..choosing import Found, fingerprint, shared_start, stem
from .indices import is_index, members
from .points import states_levels


class Companions(NamedTuple):
    indices: list[Found]
    points: list[Found]


def is_companion(value: RValue) -> bool:
    return bool(members(value)) or states_levels(value)


def _likeness(first: Found, second: Found) -> int:
    """The letters that their names share at the start or the end."""
    pairs = (
        (first.path, second.path),
        (first.path[::-1], second.path[::-1]),
        (stem(first.file), stem(second.file)),
    )
    return sum(shared_start(*pair) for pair in pairs)


def nearest_stocks(companion: Found, originals: Mapping[Found, Found]) -> set[Found]:
    """The assessments that share most folders, files and lists with it."""
    closeness = {found: companion.closeness(found) for found in originals}
    closest = max(closeness.values())
    return {originals[found] for found in originals if closeness[found] == closest}


def _indices(reading: Reading, stock: Found, near: Mapping[Found, set[Found]]) -> list[Found]:
    """The one list of indices that is most likely the stock's, or else all those that stand alone."""
    lists = [each for each in near if members(each.value) and not is_index(each.value)]
    lists.sort(key=lambda each: (-stock.closeness(each), -_likeness(stock, each)))
    taken = lists[:1] or [each for each in near if is_index(each.value)]
    prints = [fingerprint([index.slot("index") for _, index in members(each.value)]) for each in lists]
    if rivals := [each.path for each, content in zip(lists, prints, strict=True) if content != prints[0]]:
        reading.warn(
            f"The surveys are taken from {taken[0].path}, and not from {listed(rivals)}. "
            f"To change that, name them too: --object {rivals[0]}"
        )
    elif any(len(near[each]) > 1 and each.file == stock.file for each in taken):
        reading.warn(
            f"The file holds other assessments too, and the surveys in {listed(each.path for each in taken)} "
            "are taken to be of this stock. If they are not: --surveys none"
        )
    return taken


def _points(reading: Reading, stock: Found, near: Mapping[Found, set[Found]]) -> list[Found]:
    """Another stock's Blim would mislead, so they are taken only where there is no doubt."""
    points = [each for each in near if not members(each.value)]
    points = [each for each in points if each.owner is stock.owner and stock.owner.classes] or points
    if len({fingerprint([each.value, *each.value.items]) for each in points}) > 1 or any(
        len(near[each]) > 1 for each in points
    ):
        reading.warn(
            f"It is unclear whether the reference points in {listed(each.path for each in points)} are this "
            f"stock's, so they are not used. To use them, name them too: --object {points[0].path}"
        )
        return []
    return points[:1]


def belonging_to(
    reading: Reading,
    stock: Found,
    originals: Mapping[Found, Found],
    nearest: Mapping[Found, set[Found]],
    named: Sequence[Found],
) -> Companions:
    """Those that the user `named`, or else those that lie no closer to another assessment."""
    near = {each: stocks for each, stocks in nearest.items() if originals[stock] in stocks}
    return Companions(
        [each for each in named if members(each.value)] or _indices(reading, stock, near),
        [each for each in named if not members(each.value)] or _points(reading, stock, near),
    )
