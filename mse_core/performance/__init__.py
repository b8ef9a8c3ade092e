"""Statistics, criteria and envelopes of trajectories. The kinds of summary are in summaries/kinds.py."""
