"""Plans a study, runs it through the cache, and gives its scores and verdicts."""
