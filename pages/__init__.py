"""The front end: a module for each page. Pages lay out what mse_core computes, and hold no science."""
