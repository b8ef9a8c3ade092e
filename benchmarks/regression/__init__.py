"""Records the product's results, and later lists each one that has changed.

    python -m benchmarks.regression save DIR [--only PATTERN]
    python -m benchmarks.regression compare DIR [--only PATTERN] [--words]

Only the public API is used, so the same code records any release.
"""
