"""Published figures that a case is compared with."""

from typing import Literal

from .base import FrozenModel

TableKind = Literal["performance", "envelopes", "reference_points", "harvest_rates"]
Purpose = Literal["check", "target"]


class PublishedFigure(FrozenModel):
    """One cell. `where` is the CMP, or for a reference point its proxy. A target was used to calibrate.

    `depleted` says whether the paper's run had a criterion's `when_depleted` limit; None if that is not known.
    """

    om: str
    where: str
    quantity: str
    year: int | None = None
    column: str = "value"
    value: float
    tolerance: float
    purpose: Purpose = "check"
    cause: str = ""
    depleted: bool | None = None


class PublishedTable(FrozenModel):
    """The figures of one file."""

    title: str
    kind: TableKind
    figures: tuple[PublishedFigure, ...]


class Publication(FrozenModel):
    """All that a case is compared with. The baseline copies the run of `base_om` to every OM."""

    trust: str
    base_om: str
    tables: tuple[PublishedTable, ...]
