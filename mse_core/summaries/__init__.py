"""Summaries over replicates, such as a median or a probability, and their Monte Carlo errors."""
