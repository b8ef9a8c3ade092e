"""Reads a stock assessment from the files that scientists have, and makes a case of it."""
