"""Published figures that a case is compared with."""

from typing import Literal

from .base import FrozenModel

TableKind = Literal["performance", "envelopes", "reference_points", "harvest_rates"]
Purpose = Literal["check", "target"]


class PublishedFigure(FrozenModel):
    """One cell of a published table. `where` is the CMP or, for a reference point, its proxy.

    The `purpose` is "target" if it was used in calibration. `depleted` is whether the criterion's
    `when_depleted` limit applied in the paper's run, or None if that is not known.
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
    """Everything that a case is compared with. `trust` says in words how reliable the case is."""

    trust: str
    base_om: str
    tables: tuple[PublishedTable, ...]
