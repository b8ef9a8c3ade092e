"""Tries many settings of a CMP: tuning, sweeps, the best passing setting and the frontier. Also the full loop."""
