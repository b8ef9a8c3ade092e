"""From a stock's data to a case: the preparation of the data, the fit, and the conditioning of operating models."""
