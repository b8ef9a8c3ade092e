"""Plans a study, runs it through the cache, and pools, judges and validates its results."""
