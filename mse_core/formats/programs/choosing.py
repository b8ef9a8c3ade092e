from .r_objects import ChooseObject  # noqa: F401  # TEMPORARY
