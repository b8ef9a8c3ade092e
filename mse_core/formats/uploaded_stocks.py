from .studies import DIGEST, data_folder, is_stock_id, stock_folder  # noqa: F401  # TEMPORARY
