from .criteria import dominated  # noqa: F401  # TEMPORARY
