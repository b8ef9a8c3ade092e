"""Tuning, sweeps and the search for the best rule that passes, and the workers that run them."""
