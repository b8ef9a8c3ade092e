"""Runs studies, caches them, and searches over them."""
