from .case_file_checks import find_outliers as wild_case_cells  # noqa: F401  # TEMPORARY
