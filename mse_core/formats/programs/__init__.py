"""A reader for each assessment program. Each returns StockData, and is registered in readers.py."""
