"""The parts that pages are made of: charts, tables, controls and forms."""

from .cards import card, fold, folded, help_text, messages, scrolling, stack, table_card, toolbar
from .charts import chart_card, chart_grid, legend, panel_grid, rule_legend, subject, swatch

__all__ = [
    "card",
    "chart_card",
    "chart_grid",
    "fold",
    "folded",
    "help_text",
    "legend",
    "messages",
    "panel_grid",
    "rule_legend",
    "scrolling",
    "stack",
    "subject",
    "swatch",
    "table_card",
    "toolbar",
]
