"""The parts that pages are made of: charts, tables, controls and forms."""

from .cards import card, folded, messages, scrolling, table_card, toolbar
from .charts import chart_card, chart_grid, legend, panel_grid, subject, swatch

__all__ = [
    "card",
    "chart_card",
    "chart_grid",
    "folded",
    "legend",
    "messages",
    "panel_grid",
    "scrolling",
    "subject",
    "swatch",
    "table_card",
    "toolbar",
]
