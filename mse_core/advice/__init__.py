"""One year's TAC from real data, and whether that data is within what was tested."""
