"""Results and rules described in sentences."""
