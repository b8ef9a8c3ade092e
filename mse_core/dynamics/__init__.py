"""The biology, the fishing and the surveys, one step at a time."""
