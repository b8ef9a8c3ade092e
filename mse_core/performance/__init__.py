"""Statistics, criteria and envelopes of simulated trajectories."""
