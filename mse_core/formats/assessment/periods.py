from ...estimation.stock_data import span as span  # TEMPORARY
