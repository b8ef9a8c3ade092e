"""Reads an assessment, or the inputs of a fit, from CSV files, workbooks and Lowestoft files."""
