from ..summaries.samples import Sample  # noqa: F401  # TEMPORARY
