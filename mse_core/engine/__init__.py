"""The closed-loop simulation."""
