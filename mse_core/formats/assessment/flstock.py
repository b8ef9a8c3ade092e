"""An FLR FLStock saved as a long table: write.csv(as.data.frame(stock))."""

from ...errors import InputError, shorten
from ..grid import Grid, Row, keyword
from .age_tables import AgeTable, age_of, from_cells

_DIMENSIONS = ("unit", "season", "area", "iter")
HEADINGS = ("slot", "age", "year", "data")


def slots(grid: Grid) -> dict[str, list[Row]]:
    found = grid.find_header(*HEADINGS)
    assert found is not None
    header, rows = found
    at = [keyword(cell) for cell in header.cells].index("slot")
    by_slot: dict[str, list[Row]] = {}
    for row in rows:
        by_slot.setdefault(keyword(row.cell(at)).replace("_", "."), [header]).append(row)
    return by_slot


def read_slot(grid: Grid, slot: str, rows_with_header: list[Row]) -> AgeTable:
    header, *rows = rows_with_header
    at = {keyword(cell): position for position, cell in enumerate(header.cells)}
    name = f"{grid.name}, slot {slot}"
    for dimension in (each for each in _DIMENSIONS if each in at):
        if len({keyword(row.cell(at[dimension])) for row in rows}) > 1:
            raise InputError(
                f"{name} has more than one {dimension}. Combine them, or keep one, and save it again."
            )
    cells: dict[tuple[int, int], float | None] = {}
    for row in rows:
        grid.require_width(header, row)
        text = row.cell(at["age"])
        age = 0 if text.lower() == "all" else age_of(text)
        if age is None:
            raise grid.problem(row, "age", f"{shorten(text)} is not an age.")
        key = (grid.year(row, at["year"]), age)
        if key in cells:
            raise grid.problem(row, "year", f"{slot} has {key[0]} at age {text} twice.")
        cells[key] = grid.amount(row, at["data"], "data")
    return AgeTable(
        name, from_cells(name, cells), unit=rows[0].cell(at["units"]).lower() if "units" in at else ""
    )
