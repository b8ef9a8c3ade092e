"""Annual advice: one year's TAC from real data, and the check for exceptional circumstances."""
