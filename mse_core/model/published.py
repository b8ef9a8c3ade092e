"""Published figures that a case is compared with."""

from typing import Literal

from .base import Description

TableKind = Literal["performance", "envelopes", "reference_points", "harvest_rates"]
Purpose = Literal["check", "target"]


class PublishedFigure(Description):
    """One cell. `where` is the CMP, or for a reference point its proxy. A target was used to calibrate."""

    om: str
    where: str
    quantity: str
    year: int | None = None
    column: str = "value"
    value: float
    tolerance: float
    purpose: Purpose = "check"
    cause: str = ""


class PublishedTable(Description):
    title: str
    kind: TableKind
    figures: tuple[PublishedFigure, ...]


class Publication(Description):
    trust: str
    tables: tuple[PublishedTable, ...]
