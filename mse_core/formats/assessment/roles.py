from ...estimation.stock_data import MAIN_TABLE_TYPES as ROLE_NAMES  # noqa: F401  # TEMPORARY
from ..tables.table_index import type_by_name as role_by_name  # noqa: F401  # TEMPORARY
