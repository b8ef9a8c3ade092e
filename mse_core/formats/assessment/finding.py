from ..read_stock import objects_to_choose_from  # noqa: F401  # TEMPORARY
