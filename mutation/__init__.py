"""Measures how many small, deliberate bugs the tests notice. docs/testing.md gives the method."""
