"""Assessment models, the data that they are fitted to, and the short-term forecast."""
