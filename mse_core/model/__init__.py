"""The validated, immutable inputs: cases, operating models, studies and fits."""
