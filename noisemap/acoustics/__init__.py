"""Published formulas as pure, cited NumPy functions."""
