"""The parts that pages are made of: charts, tables, controls and forms."""

from .cards import card, folded, messages, scrolling, table_card, toolbar, verdict_cards
from .charts import chart_card, chart_grid, entry_legend, legend, subject, swatch

__all__ = [
    "card",
    "chart_card",
    "chart_grid",
    "entry_legend",
    "folded",
    "legend",
    "messages",
    "scrolling",
    "subject",
    "swatch",
    "table_card",
    "toolbar",
    "verdict_cards",
]
