"""The closed loop and its random streams."""
