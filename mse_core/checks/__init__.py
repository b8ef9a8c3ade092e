"""Checks of data and of cases. Each returns diagnostics."""
