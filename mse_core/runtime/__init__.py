"""The worker processes and the cache."""
