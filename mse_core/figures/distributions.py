from .projections import cumulative_chart  # noqa: F401  # TEMPORARY
